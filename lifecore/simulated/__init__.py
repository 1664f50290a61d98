"""Simulates fleets, books and companies with a known truth, for demos, tests and benchmarks."""
