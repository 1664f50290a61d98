"""How long a unit lasts."""
