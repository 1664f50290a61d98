"""The adaptive method: hazard = age curve × cohort effect × a level that moves by month."""
