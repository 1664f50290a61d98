"""Proposed mappings, for `lifecore init`."""
