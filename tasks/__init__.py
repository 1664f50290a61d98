"""Everything that touches the outside world: settings, databases, files and screens."""
