"""The Prefect flows, their runtime and the command line."""
