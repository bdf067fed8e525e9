"""The receiver's estimate of a slot's channel from NR's DMRS: a Wiener filter in two dimensions.

The pilots are those of type 1 (TS 38.211, 6.4.1.1.3). Layers 0 and 1 share the even subcarriers,
and 2 and 3 the odd ones. The second layer of such a *comb* flips every other sign. No data lies
between them, so they have twice the power. Their own sequence is left out, since the receiver would
take it off again.

The filter works on *bundles* of subcarriers. A *cell* is one comb of one bundle. The covariance of
a cell's pilots is the Kronecker product of one in time and one in frequency. So the eigenvectors of
those two, the *modes*, make the filter a weight for each mode, whatever the noise.

It is written on an array namespace, so that the layers run the same filter.
"""

import functools
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna._base.validators import Floats

NUMPY = SimpleNamespace(
    reshape=np.reshape, real=np.real, sum=np.sum, turned=np.matrix_transpose,
    take=functools.partial(np.take, axis=0),
)  # fmt: skip
# Modes of less power are dropped. They count as error.
_LEAST_POWER = 1e-8
#: A correlation for each of an array of lags.
Correlation = Callable[[np.ndarray], np.ndarray]


def pilots(layers: int, subcarriers: int) -> Floats:
    """``(layers, subcarriers)``: what each layer sends in a symbol of pilots."""
    layer, k = np.arange(layers)[:, None], np.arange(subcarriers)
    return 2**0.5 * (k % 2 == layer // 2) * (-1.0) ** (layer * (k // 2))


def _modes(covariance: np.ndarray) -> tuple[Floats, np.ndarray]:
    powers, vectors = np.linalg.eigh(covariance)
    return powers[powers > _LEAST_POWER], vectors[:, powers > _LEAST_POWER]


def _padded(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Stacked, with zeros behind the smaller ones."""
    shape = np.max([one.shape for one in arrays], axis=0)
    return np.stack([np.pad(one, [(0, more) for more in shape - one.shape]) for one in arrays])


class Filter(NamedTuple):
    """Its tables, as arrays or tensors. ``times`` and ``modes`` count the two kinds of modes."""

    #: ``(times, pilot symbols)`` and ``(data symbols, times)``.
    from_symbols: Any
    to_symbols: Any
    #: ``(times, cells, pilots)``: where each cell's pilots lie in ``(times, subcarriers)``.
    sources: Any
    #: ``(cells, modes, pilots)`` and ``(cells, subcarriers * layers of the cell, modes)``.
    from_pilots: Any
    to_subcarriers: Any
    #: ``(layers, times, subcarriers)``: where each estimate lies in the cells' outputs.
    places: Any
    #: ``(times, cells, modes, 1, 1)``.
    powers: Any
    #: Like ``to_symbols`` and ``to_subcarriers``: the power that a mode explains in each place.
    symbol_shares: Any
    subcarrier_shares: Any
    #: ``(data symbols, subcarriers)``: the error without any noise.
    floor: Any


def _cell(size: int, comb: int, powers: Floats, across: Correlation) -> tuple[np.ndarray, ...]:
    """The powers of its modes, and the tables to and from them."""
    k, own = np.arange(size), slice(2 * comb, 2 * comb + 2)
    sent, gains = pilots(len(powers), size)[own, comb::2], powers[own, None, None]
    with_pilots = gains * across(np.subtract.outer(k, k[comb::2])) * sent[:, None]
    modes, vectors = _modes((sent[..., None] * with_pilots[:, comb::2]).sum(axis=0))
    outputs = np.concatenate(with_pilots @ vectors)
    return modes, vectors.conj().T, outputs, abs(outputs) ** 2 / modes


def wiener_filter(
    bundles: Sequence[slice],
    symbols: tuple[ArrayLike, ArrayLike],
    powers: Floats,
    across: Correlation,
    along: Correlation,
) -> Filter:
    """For the data's and the pilots' ``symbols``, and the mean power of each layer's gain.

    ``across`` takes lags in subcarriers, and ``along`` in symbols.
    """
    in_time, vectors = _modes(along(np.subtract.outer(symbols[1], symbols[1])))
    to_symbols = along(np.subtract.outer(*symbols)) @ vectors
    symbol_shares, times = abs(to_symbols) ** 2 / in_time, np.arange(len(in_time))[:, None]

    combs, size = (len(powers) + 1) // 2, bundles[-1].stop
    cells = [(one.start, one.stop - one.start, comb) for one in bundles for comb in range(combs)]
    tables = functools.cache(functools.partial(_cell, powers=powers, across=across))
    each = zip(*(tables(*cell[1:]) for cell in cells), strict=True)
    in_frequency, from_pilots, to_subcarriers, shares = map(_padded, each)
    sources = _padded([start + np.arange(comb, width, 2) for start, width, comb in cells])
    places, outputs = np.empty((len(powers), size), int), to_subcarriers.shape[1]
    for number, (start, width, comb) in enumerate(cells):
        own = places[2 * comb : 2 * comb + 2, start : start + width]
        own[:] = number * outputs + np.arange(own.size).reshape(own.shape)
    explained = np.outer(symbol_shares.sum(axis=1), shares.sum(axis=2).flat[places].sum(axis=0))

    def single(table: np.ndarray) -> np.ndarray:
        return table.astype(np.complex64, order="C")

    return Filter(
        single(vectors.conj().T),
        single(to_symbols),
        sources + size * times[..., None],
        single(from_pilots),
        single(to_subcarriers),
        places[:, None] + len(cells) * outputs * times,
        single(np.multiply.outer(in_time, in_frequency)[..., None, None]),
        single(symbol_shares),
        single(shares),
        (powers.sum() - explained).clip(0).astype(np.float32),
    )


def _spread(xp: Any, own: Filter, modes: Any, to_subcarriers: Any, to_symbols: Any) -> Any:
    """From ``(times, cells, modes, ...)`` to ``(rows, layers, data symbols, subcarriers)``."""
    (cells, outputs, count), (layers, times, size) = to_subcarriers.shape, own.places.shape
    every = to_subcarriers @ xp.reshape(modes, (times, cells, count, -1))
    every = xp.reshape(every, (times * cells * outputs, -1))
    rows = xp.turned(xp.take(every, xp.reshape(own.places, (-1,))))
    return to_symbols @ xp.reshape(rows, (-1, layers, times, size))


def estimate(xp: Any, own: Filter, y: Any, no: Any) -> tuple[Any, Any]:
    """The channel ``(blocks, antennas, layers, uses)``, and the noise that its error adds to a use.

    ``y`` has the pilots as ``(blocks, antennas, uses)``, and ``no`` is complex
    ``(blocks, antennas)``. One block or one antenna may stand for all, and then also does in the
    added noise. Both noises are relative to an antenna's mean power.
    """
    (times, cells, count, *_), (symbols, size) = own.powers.shape, own.floor.shape
    antennas, pilot_symbols = y.shape[1], own.from_symbols.shape[1]
    in_time = own.from_symbols @ xp.reshape(y, (-1, pilot_symbols, size))
    rows = xp.turned(xp.reshape(in_time, (-1, times * size)))
    modes = own.from_pilots @ xp.take(rows, own.sources)
    weights = 1 / (no + own.powers)
    weighted = xp.reshape(modes, (times, cells, count, -1, antennas)) * weights
    h = _spread(xp, own, weighted, own.to_subcarriers, own.to_symbols)
    missed = _spread(xp, own, no * weights, own.subcarrier_shares, own.symbol_shares)
    error = xp.real(xp.sum(missed, 1)) + own.floor
    return (
        xp.reshape(h, (-1, antennas, own.places.shape[0], symbols * size)),
        xp.reshape(error, (-1, no.shape[1], symbols * size)),
    )
