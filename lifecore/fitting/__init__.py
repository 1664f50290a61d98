"""Life distributions fitted to a life table, and their bootstrap."""
