"""From the rows of files to the source tables."""
