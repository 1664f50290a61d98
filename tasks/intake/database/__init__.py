"""From the source database to `Records`."""
