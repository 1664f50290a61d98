"""Is a batch worse than the rest, and which one?"""
