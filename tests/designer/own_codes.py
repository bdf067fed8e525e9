"""A user's codes, for the designer's tests."""

import numpy as np

import sbps_sionna as sbps


def repeat_accumulate(n, checks):
    """Three checks for each information bit, and a staircase for the parity."""
    rng, matrix = np.random.default_rng(0), np.zeros((checks, n), int)
    for column in matrix.T[: n - checks]:
        column[np.argsort(matrix.sum(axis=1) + rng.random(checks))[:3]] = 1
    matrix[:, n - checks :] = np.eye(checks) + np.eye(checks, k=-1)
    return sbps.LdpcCode(matrix)


def polar_sets(n, sizes):
    """Information sets, by the beta expansion."""
    ranking = sorted(range(n), key=lambda i: sum(2 ** (j / 4) for j in range(14) if i >> j & 1))
    return [ranking[-size:] for size in sizes]
