"""What a maker does not know: sale dates, the cohort of a return, and how fast units are used."""
