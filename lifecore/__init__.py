"""Warranty and reliability statistics: arrays in, frozen dataclasses out."""
