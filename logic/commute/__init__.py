"""Proofs that the order of a fold or a loop cannot matter, so that one order stands for all."""
