"""Polar codes: their constructions, and compiled encoders and decoders."""
