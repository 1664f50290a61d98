"""Fits life distributions to a life table, and bootstraps the fits."""
