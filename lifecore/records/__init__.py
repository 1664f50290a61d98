"""The source tables, their checks, and one product's rows."""
