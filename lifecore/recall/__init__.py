"""Finds the batches that fail more than the other units, and weighs a recall against waiting."""
