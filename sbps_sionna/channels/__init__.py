"""Channels on NumPy arrays, what they hand a receiver, and the trials that a user's own go through."""
