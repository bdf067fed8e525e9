"""Chooses which of a label's levels meet which columns of a user's LDPC code.

A mapping lists the levels in the order in which they take the information bits, from those with
the most checks on. The best one opens the tunnel of the code's EXIT chart at the lowest SNR (ten
Brink, Kramer and Ashikhmin, 2004). The chart takes each level as a Gaussian channel of the same
equivocation.
"""

import itertools
from collections.abc import Callable

import numpy as np

from sbps_sionna._base.validators import Floats, Ints
from sbps_sionna._codes.ldpc.code import LdpcCode
from sbps_sionna._links.bit_metric.frame import Frame

# Few columns have a high degree, so only so many of the first places are searched.
_SEARCHED = 4
# The chart is read at these informations, and at these SNRs around the link's own.
_INFORMATIONS, _OFFSETS_DB = np.linspace(0.01, 0.9, 60), np.linspace(-4, 2, 25)
# The fit of the J function by Brännström, Rasmussen and Grant (2005).
_H1, _H2, _H3 = 0.3073, 0.8935, 1.1064


def _information(variance: Floats) -> Floats:
    """What a Gaussian logit of that variance says of its bit."""
    return (1 - 2 ** (-_H1 * variance**_H2)) ** _H3


def _variance(information: Floats) -> Floats:
    return (-np.log2(1 - information.clip(0, 1 - 1e-12) ** (1 / _H3)) / _H1) ** (1 / _H2)


def _needs(check_degrees: Ints) -> Floats:
    """What the bits must tell the checks, for those to answer with each of the informations."""
    degrees, counts = np.unique(check_degrees[check_degrees > 1], return_counts=True)
    told = np.linspace(0, 1, 2001)
    answers = 1 - _information((degrees[:, None] - 1) * _variance(1 - told))
    return np.interp(_INFORMATIONS, np.average(answers, 0, degrees * counts), told)


def _candidates(m: int) -> list[tuple[int, ...]]:
    """The first one starts on the sign, as a link without a mapping does."""
    falling = range(m - 1, -1, -1)
    heads = itertools.permutations(falling, min(_SEARCHED, m))
    return [(*head, *(level for level in falling if level not in head)) for head in heads]


def best_mapping(
    frame: Frame, equivocations: Callable[[float], Floats], snr_db: float
) -> tuple[int, ...] | None:
    """For a link that works at about ``snr_db``. There is none if all bits have one degree."""
    word, m = frame.segments[0], frame.m
    if not isinstance(code := word.code, LdpcCode):
        return None
    graph = code.graph
    each = np.bincount(graph.columns, minlength=graph.shape[1])
    degrees, kinds = np.unique(each, return_inverse=True)
    falling = np.sort(kinds[graph.information[code.systematic >= 0]])[::-1]
    if len(set(falling.tolist())) < 2:
        return None

    # The edges of each level and degree. One more level holds the bits that are not sent.
    fixed = np.zeros((m + 1, len(degrees)))
    np.add.at(fixed, (word.sent[word.parity] // frame.n, kinds[graph.sent[word.parity]]), 1)
    fixed[m] = np.bincount(np.delete(kinds, graph.sent), minlength=len(degrees))
    sizes = np.bincount(np.delete(word.sent, word.parity) // frame.n, minlength=m)

    def edges(mapping: tuple[int, ...]) -> Floats:
        levels = np.repeat(mapping, sizes[list(mapping)])
        shown = np.bincount(levels * len(degrees) + falling, minlength=fixed.size)
        return (fixed + shown.reshape(fixed.shape)) * degrees / len(graph.columns)

    known = np.array([[*(1 - equivocations(snr_db + db)), 0] for db in _OFFSETS_DB])
    others = np.maximum(degrees - 1, 0)[:, None] * _variance(_INFORMATIONS)
    told = _information(_variance(known)[:, :, None, None] + others)
    candidates, needs = _candidates(m), _needs(np.bincount(graph.rows))

    def threshold(mapping: tuple[int, ...]) -> float:
        widths = (np.einsum("ld,sldi->si", edges(mapping), told) - needs).min(axis=1)
        return round(float(np.interp(0, widths, _OFFSETS_DB)), 3)

    return min(candidates, key=threshold)
