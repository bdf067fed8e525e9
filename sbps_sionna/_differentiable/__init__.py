"""The layers, written once. ``layers`` and ``torch`` put each on a base class of their framework.

All mathematics goes through ``xp``, a module of tensor operations that each framework supplies.
"""
