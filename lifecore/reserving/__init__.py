"""The month-end close: the reserve, what a new unit will cost, and where the claims come from."""
