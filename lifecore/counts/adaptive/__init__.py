"""The adaptive method: hazard = age curve × cohort effect × a level that moves with the calendar."""
