"""The adaptive method: hazard = age curve × cohort effect × calendar effect."""
