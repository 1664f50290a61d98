"""The month-end close: from projections and postings to the reserve and its movement."""
