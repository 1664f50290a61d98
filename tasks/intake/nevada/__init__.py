"""Nevada charts."""
