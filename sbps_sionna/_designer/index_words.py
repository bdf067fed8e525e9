"""Short words of a link's own points that are easy to tell apart, to name a stretch's candidate."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from sbps_sionna._base.validators import Floats, Ints
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._theory.fading import Fades

Words = tuple[tuple[int, ...], ...]
# Words are picked from so many for each one that is needed, and from at least so many.
_POOL, _LEAST_POOL = 24, 2048
# A point that is rarer than this is not sent at all.
_SENT = 1e-6
_BISECTIONS, _SWEEPS, _ANGLES = 10, 3, 4


class Hearing(NamedTuple):
    """How the words are received. With ``qam``, two neighbouring symbols share a fade."""

    snr_db: float
    fades: Fades
    qam: bool

    def exponents(self, x: Floats, others: Floats, sine: float = 1.0) -> Floats:
        """-ln of Chernoff's bound on taking a word for each other one; by Craig, at an angle."""
        squares = (x - others) ** 2 * (10 ** (self.snr_db / 10) / 8 / sine**2)
        if len(self.fades.shares) == 1:
            return squares.sum(axis=-1) * 10 ** (self.fades.gains_db[0] / 10)
        shared = np.add.reduceat(squares, np.arange(0, squares.shape[-1], 1 + self.qam), axis=-1)
        grid = np.append(0, np.geomspace(1e-2, 1e8, 100))
        gains = 10 ** (np.array(self.fades.gains_db) / 10)
        means = -logsumexp(-grid[:, None] * gains, axis=1, b=self.fades.shares)
        return np.interp(shared, grid, means).sum(axis=-1)


def _pool(own: Constellation, count: int, length: int) -> Ints:
    """Distinct words of about the mean power or less, the weakest first."""
    rng, size = np.random.default_rng(0), max(_POOL * count, _LEAST_POOL)
    chances = (own.pmf > _SENT) * np.exp(-(own.points**2) / 3)
    words = np.unique(rng.choice(own.order, (4 * size, length), p=chances / chances.sum()), axis=0)
    energies = (own.points[words] ** 2).mean(axis=1).round(9)
    kept = rng.permutation(np.flatnonzero(energies <= 2))[:size]
    return words[kept[energies[kept].argsort(kind="stable")]]


def _spread(x: Floats, count: int, least: float, hearing: Hearing) -> list[int]:
    """Each next word is the first that is so far from all earlier ones."""
    chosen: list[int] = []
    left = np.arange(len(x))
    while len(left) and len(chosen) < count:
        chosen.append(int(left[0]))
        left = left[1:][hearing.exponents(x[left[0]], x[left[1:]]) >= least]
    return chosen


def _polished(x: Floats, chosen: list[int], hearing: Hearing) -> list[int]:
    """Each word in turn moves to where it is least like the others, within the mean power."""
    energies = (x**2).mean(axis=1)

    def likeness(word: int) -> Floats:
        return np.exp(-hearing.exponents(x[word], x))

    total = np.sum([likeness(word) for word in chosen], axis=0)
    for place in [*range(len(chosen))] * _SWEEPS:
        total -= likeness(old := chosen[place])
        spare = len(chosen) + 1e-9 - energies[chosen].sum() + energies[old]
        new = int(np.where(energies <= spare, total, np.inf).argmin())
        chosen[place] = new if total[new] < 0.99 * total[old] - 1e-12 and new not in chosen else old
        total += likeness(chosen[place])
    return chosen


def index_words(own: Constellation, count: int, length: int, hearing: Hearing) -> Words:
    """So many words that lie far apart, and have a mean power of at most 1; or none."""
    pool, best = _pool(own, count, length), []
    low, high = 0.0, float(hearing.exponents(np.zeros(length), np.full(length, 2.0)))
    for step in range(_BISECTIONS):
        least = (low + high) / 2 if step else 0.0
        chosen = _spread(own.points[pool], count, least, hearing)
        if len(chosen) == count and np.mean(own.points[pool[chosen]] ** 2) <= 1 + 1e-9:
            best, low = chosen, least
        elif step:
            high = least
    best = best and _polished(own.points[pool], best, hearing)
    return tuple(map(tuple, pool[best].tolist()))


def error_bound(own: Constellation, words: Words, hearing: Hearing) -> float:
    """The union bound on hearing a wrong one."""
    x, sines = own.points[np.array(words)], np.sin((np.arange(_ANGLES) + 0.5) * np.pi / 2 / _ANGLES)
    pairs = sum(np.exp(-hearing.exponents(x[:, None], x, sine)) for sine in sines) / (2 * _ANGLES)
    return float(np.sum(pairs) / len(x) - 0.5)
