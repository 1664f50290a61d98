"""Estimates how long a unit lasts, from a complete sample or from field data."""
