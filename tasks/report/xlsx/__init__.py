"""Rows as the typed, formatted and printable sheets of an Excel file. It knows nothing of runs."""
