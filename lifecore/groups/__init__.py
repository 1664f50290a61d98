"""Products that share one model: which do, how each differs, and its share of a forecast."""
