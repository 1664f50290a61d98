"""Replays past forecasts, and scores them against what then happened."""
