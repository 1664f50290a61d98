"""Is a batch worse than the rest, which one, and what would a recall save?"""
