"""Starting Prefect: a server if one is needed, and a client that talks to it."""
