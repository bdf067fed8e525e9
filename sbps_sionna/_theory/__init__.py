"""Distributions, information rates, optimisers and limits."""
