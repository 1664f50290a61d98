"""What there is to say about a run, as tables for the terminal and the page."""
