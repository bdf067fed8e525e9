"""The results file: its rows, and adding to it."""
