"""What products learn from each other, and their totals."""
