"""Labels for any points in the plane, such that neighbours differ in few bits."""

import numpy as np

from sbps_sionna._base.validators import Floats, Ints

# Searches start anew until they have together looked at about so many pairs of points a sweep.
_PAIRS, _MOST_STARTS = 2**17, 64


def _orbits(points: np.ndarray) -> Ints:
    """Each point of one quadrant with its images in the other three, in the order of Gray labels.

    The images are mirrored, or else turned. Without either symmetry, each point is on its own.
    """
    close = 1e-6 * abs(points).max()
    first = points[(points.real > close) & (points.imag > -close)]
    mirrored = [first, -first.conj(), first.conj(), -first]
    for images in (mirrored, [first, 1j * first, -1j * first, -first]):
        misses = abs(np.transpose(images)[..., None] - points)
        found = misses.argmin(axis=-1)
        if len(np.unique(found)) == found.size == len(points) and misses.min(-1).max() <= close:
            return found
    return np.arange(len(points))[:, None]


def _by_halving(points: np.ndarray) -> Ints:
    """An order of the points in which Gray codes nearly suit them: halves, mirrored in turn."""
    if len(points) == 1:
        return np.zeros(1, np.int64)
    along = max(points.real, points.imag, key=np.var)
    low, high = np.split(np.argsort(along, kind="stable"), 2)
    mirrored = points[high].conj() * (-1 if np.array_equal(along, points.real) else 1)
    return np.append(low[_by_halving(points[low])], high[_by_halving(mirrored)])


def _descend(weights: Floats, numbers: Ints, m: int) -> tuple[float, Ints]:
    """Swap labels while that brings close points' labels closer. Gives the cost, and the labels."""
    signs = 2.0 * (numbers[:, None] >> np.arange(m) & 1) - 1
    pull, has_moved = weights @ signs, True
    while has_moved:
        has_moved = False
        for i in range(len(signs)):
            steps = signs - signs[i]
            gains = (steps * (pull[i] - pull - weights[i, :, None] * steps)).sum(axis=1)
            if gains[j := gains.round(9).argmax()] > 1e-9:
                pull += np.outer(weights[i] - weights[j], steps[j])
                signs[[i, j]], has_moved = signs[[j, i]], True
    return round(-float((signs * pull).sum()), 6), (signs > 0) @ 2 ** np.arange(m)


def nearly_gray(points: np.ndarray) -> Ints:
    """Each point's label as a number. With four-fold symmetry, its top bits say the quadrant."""
    orbits = _orbits(points)
    own, m = points[orbits[:, 0]], len(orbits).bit_length() - 1
    squares = abs(own[:, None, None] - points[orbits]) ** 2
    nearest = np.where(squares > 0, squares, np.inf).min(axis=(1, 2))
    weights = np.exp(-squares / np.median(nearest)).sum(axis=-1) * (1 - np.eye(len(own)))

    rng, more = np.random.default_rng(0), min(_PAIRS // len(own) ** 2, _MOST_STARTS)
    starts = [_by_halving(own).argsort(), *(rng.permutation(len(own)) for _ in range(more))]
    best = min((_descend(weights, start, m) for start in starts), key=lambda found: found[0])[1]
    numbers = np.empty(len(points), np.int64)
    numbers[orbits] = best[:, None] + len(own) * np.arange(orbits.shape[1])
    return numbers
