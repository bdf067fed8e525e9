"""Shapers: which of its two candidate points each symbol sends, given its lower bits."""
