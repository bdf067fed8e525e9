"""Sequence selection, around the chain of any link."""
