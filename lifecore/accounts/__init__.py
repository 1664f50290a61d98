"""What the accounts need of a close: the journal, the note, the sensitivities and the run-off."""
