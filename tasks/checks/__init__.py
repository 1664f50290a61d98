"""The one list of checks on the data, which `lifecore check` and every run go through."""
