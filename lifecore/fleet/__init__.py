"""From dates, cover, sales lag and late reports to the exposure table."""
