"""The blocks of a design in a record, found and decoded."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sbps_sionna._base.validators import Bits, Flags
from sbps_sionna._constellations.constellation import real_symbols
from sbps_sionna._links import native
from sbps_sionna._links.design import LinkDesign
from sbps_sionna._measured.figures import Rated
from sbps_sionna._measured.fit import pieces
from sbps_sionna._measured.measurement import Measurement
from sbps_sionna._measured.repeats import Place, whole_stretches
from sbps_sionna._simulation.point import clopper_pearson

_DECODED_AT_ONCE = 2**21
# The order of the symbols is told from so many blocks.
_TRIED = 4
#: For each block: its payload, whether it passed its checks, and its wrong bits.
_Decoded = tuple[Bits, Flags, np.ndarray]


class _Order(NamedTuple):
    """How blocks run through the axes ``(streams, ..., parts of a symbol)``."""

    axes: tuple[int, ...]
    #: Whether each stream has blocks of its own.
    is_by_stream: bool

    def lanes(self, values: np.ndarray) -> list[np.ndarray]:
        """Views, each of which holds one block after another when it is made flat."""
        turned = values.transpose(self.axes)
        return list(turned) if self.is_by_stream else [turned]


def _orders(ndim: int) -> Iterator[_Order]:
    """Along rows or down columns; in each stream or across them; through I and Q or in each."""
    time, part = tuple(range(1, ndim - 1)), ndim - 1
    for axes in (time, time[::-1]):
        yield _Order((0, *axes, part), True)
        yield _Order((0, part, *axes), True)
        yield _Order((0, *axes, part), False)
        yield _Order((*axes, 0, part), False)
        yield _Order((*axes[:-1], 0, axes[-1], part), False)


def _payloads(design: LinkDesign, numbers: Bits) -> tuple[Bits, Flags]:
    """What rows of sent points carry, and whether each is a block of the design."""
    x = real_symbols(design.constellation, numbers[:, :: design.constellation.dimension])
    bits = native.receive(design, x, 1e-6, return_status=False)
    again = np.asarray(native.transmit(design, bits, qam=False))
    return bits, (np.abs(again - x) <= 1e-3).all(axis=1)


def _order_of(design: LinkDesign, numbers: Bits) -> _Order:
    """The first in which the lanes begin with blocks; else the one that gets furthest."""
    n, reached = design.n, {}
    for order in _orders(numbers.ndim):
        lanes = order.lanes(numbers)
        if count := min(lanes[0].size // n, _TRIED):
            heads = np.concatenate([lane.flat[: count * n] for lane in lanes])
            is_block = _payloads(design, heads.reshape(-1, n))[1]
            if is_block.all():
                return order
            reached[order] = is_block.mean()
    if not reached:
        raise ValueError(f"a design needs one block of {n} real symbols; got {numbers.size}")
    return max(reached, key=reached.__getitem__)


def _decoded(design: LinkDesign, numbers: Bits, y: np.ndarray, no: float, name: str) -> _Decoded:
    n, blocks = design.n, numbers.size // design.n
    numbers, y = (one.ravel()[: blocks * n].reshape(blocks, n) for one in (numbers, y))
    bits, ok = np.empty((blocks, design.k), np.uint8), np.empty(blocks, bool)
    errors = np.empty(blocks, np.int64)
    for rows in pieces(blocks, max(_DECODED_AT_ONCE // n, 1)):
        sent, is_block = _payloads(design, numbers[rows])
        if not is_block.all():
            raise ValueError(
                f"{name} must be blocks of this design from its first symbol on, but block "
                f"{rows.start + is_block.argmin() + 1} is none. To measure without decoding, give "
                "the design's constellation"
            )
        bits[rows], ok[rows] = native.receive(design, y[rows], no, return_status=True)
        errors[rows] = np.count_nonzero(bits[rows] != sent, axis=1)
    return bits, ok, errors


def _with_counts(found: Measurement, lanes: Sequence[_Decoded]) -> Measurement:
    bits, ok, errors = map(np.concatenate, zip(*lanes, strict=True)) if lanes[1:] else lanes[0]
    wrong = int(np.count_nonzero(errors))
    found = replace(found, blocks=len(ok), block_errors=wrong, bit_errors=int(errors.sum()))
    return replace(found, bler_interval=clopper_pearson(wrong, len(ok)), bits=bits, ok=ok)


def with_decoding(
    design: LinkDesign, rated: Sequence[Rated], shape: tuple[int, ...], found: Measurement
) -> Measurement:
    """``found`` with its blocks. Each stream has the axes ``shape``."""
    streams, noise = [one.stream for one in rated], [one.no for one in rated]
    axes = len(streams), *shape, 1 + streams[0].qam
    numbers = np.stack([one.numbers for one in streams]).reshape(axes)
    y = (np.stack([one.y for one in streams]) if streams[1:] else streams[0].y).reshape(axes)
    order = _order_of(design, numbers)
    names = [f"sent stream {i + 1}" for i in range(len(streams))]
    if not (order.is_by_stream and streams[1:]):
        names, noise = ["sent"], [float(np.mean(noise))]
    each = zip(order.lanes(numbers), order.lanes(y), noise, names, strict=True)
    lanes = [_decoded(design, *lane) for lane in each]
    if len(lanes) == len(streams):
        counted = map(_with_counts, found.streams, ([lane] for lane in lanes))
        found = replace(found, streams=tuple(counted))
    return _with_counts(found, lanes)


def with_repeats_decoded(
    design: LinkDesign,
    rated: Sequence[Rated],
    places: Sequence[Place],
    period: int,
    found: Measurement,
) -> Measurement:
    """The same for a capture that starts anywhere. Blocks that it cuts are left out."""
    span = 1 + rated[0].stream.qam

    def cut(values: np.ndarray, times: np.ndarray) -> np.ndarray:
        return values.reshape(-1, span)[times].ravel()

    def decoded(unit: int) -> Measurement:
        times = whole_stretches(places, period, len(rated[0].stream.y) // span, unit)
        streams = [
            one.stream._replace(numbers=cut(one.stream.numbers, at), y=cut(one.stream.y, at))
            for one, at in zip(rated, times, strict=True)
        ]
        own = [one._replace(stream=stream) for one, stream in zip(rated, streams, strict=True)]
        return with_decoding(design, own, times.shape[1:], found)

    # A block may run along all real dimensions, along those of one stream, or along one.
    *shorter, longest = sorted(
        {design.n // math.gcd(design.n, d) for d in (span * len(rated), span, 1)}
    )
    for unit in shorter:
        with contextlib.suppress(ValueError):
            return decoded(unit)
    return decoded(longest)
