"""Finds backlogs and migrations in the dates on which claims were posted."""
