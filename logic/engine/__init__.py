"""The fast evaluator: it finds the outcomes of all models at once, with rows, tables and pins."""
