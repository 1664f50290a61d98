"""Stored results, drawn as SVG."""
