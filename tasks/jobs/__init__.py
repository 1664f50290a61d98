"""From records and settings to the tables of a run."""
