"""The VDM-SL language: reading, parsing, lowering to a small core, and the imperative semantics."""
