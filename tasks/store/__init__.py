"""Versioned, immutable runs in SQL, and their Parquet copy."""
