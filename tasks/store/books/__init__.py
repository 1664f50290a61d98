"""The books in the store: booking and adjusting closes, and keeping them from change."""
