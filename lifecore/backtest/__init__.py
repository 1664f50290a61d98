"""Past forecasts, replayed and scored against what then happened."""
