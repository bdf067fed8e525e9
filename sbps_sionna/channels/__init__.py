"""Channels on NumPy arrays, each with what the designer needs to know of it."""
