"""Values that are still unknown. Shapes are found by search, and numbers and sizes are left to the solver."""
