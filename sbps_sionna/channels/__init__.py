"""Channels on NumPy arrays, what they hand a receiver, and the trials of a user's own."""
