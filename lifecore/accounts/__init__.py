"""What the accounts need of a close: adjustments, the journal, the note and the audit's tests."""
