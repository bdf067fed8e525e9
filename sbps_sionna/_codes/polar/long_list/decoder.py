"""Takes the paths of each block through all levels, and hands back the last of them.

A path's ``value`` at a symbol is its code bits there, one bit a level. The logits of a level are
given for each value of the levels below, so the demapper's work does not grow with the list.
"""

from typing import NamedTuple

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.shuffles import gather, permute
from sbps_sionna._base.jit.simd import WIDE, full, load, splat, store
from sbps_sionna._base.validators import Bits, Floats, Ints
from sbps_sionna._codes.polar.long_list.leaves import Limits
from sbps_sionna._codes.polar.long_list.memory import (
    PACKED,
    Paths,
    origins_at,
    word_count,
    words_at,
)
from sbps_sionna._codes.polar.long_list.tables import Levels
from sbps_sionna._codes.polar.long_list.tree import walk
from sbps_sionna._codes.polar.tables import LLR_LIMIT, SHORTENED_LLR


class Finalists(NamedTuple):
    """The best paths of some blocks, best first."""

    #: ``(blocks, most, n)`` values, and ``(blocks, most)`` metrics, of which ``counts`` are set.
    values: Bits
    metrics: Floats
    counts: Ints
    #: Whether the first of a block has passed the CRC, if there is one.
    passed: np.ndarray
    #: The logarithm of the probability that its dropped paths would have.
    lost: Floats


@helper
def _history_at(paths: Paths, levels: int, copy: int, level: int) -> int:
    return (copy % 2 * levels + level) * word_count(paths.stages - 1) * paths.lanes


@helper
def _enter(code: Levels, level: int, llrs: Floats, paths: Paths, count: int) -> None:
    """``llrs`` has a row a symbol: that of level 0, the two of level 1, and so on."""
    length, levels = len(code.symbols), len(code.columns)
    for first in range(0, count, WIDE):
        for j in range(length):
            value, llr = full(0, WIDE, np.int32), splat(SHORTENED_LLR, WIDE)
            for below in range(level):
                at = _history_at(paths, levels, level, below) + j // PACKED * paths.lanes + first
                value = value | (load(paths.history, at, WIDE) >> j % PACKED & 1) << below
            at = code.symbols[j] * llrs.shape[1] + (1 << level) - 1
            if code.symbols[j] >= 0 and 1 << level <= WIDE:
                llr = permute(load(llrs, at, WIDE), value)
            elif code.symbols[j] >= 0:
                llr = gather(llrs, at, value)
            store(paths.llrs, length * (paths.lanes + first) + j * WIDE, llr)


@helper
def _leave(levels: int, level: int, paths: Paths, count: int) -> None:
    """Each survivor takes over its ancestor's code words, and adds its own."""
    root, lanes = paths.stages - 1, paths.lanes
    old, new = _history_at(paths, levels, level, 0), _history_at(paths, levels, level + 1, 0)
    inherited, words = level * word_count(root) * lanes, words_at(paths, root, 0)
    for first in range(0, count, WIDE):
        origin = load(paths.origins, origins_at(paths, root, 0) + first, WIDE)
        for row in range(0, inherited, lanes):
            store(paths.history, new + row + first, gather(paths.history, old + row, origin))
        for row in range(first, word_count(root) * lanes, lanes):
            store(paths.history, new + inherited + row, load(paths.words, words + row, WIDE))


@helper
def _read_values(code: Levels, paths: Paths, lane: int, values: Bits) -> None:
    levels = len(code.columns)
    values[:] = 0
    for level in range(levels):
        words = paths.history[_history_at(paths, levels, levels, level) + lane :]
        for j, symbol in enumerate(code.symbols):
            if symbol >= 0:
                values[symbol] |= (words[j // PACKED * paths.lanes] >> j % PACKED & 1) << level


@helper
def _hand_back(
    code: Levels, paths: Paths, count: int, has_crc: bool, reach: float, out: Finalists, block: int
) -> None:
    """Those within ``reach`` of the best. With a CRC, those that pass it, if any does."""
    metrics, registers, passed = paths.metrics[:count], paths.registers, not has_crc
    for lane in range(count):
        passed |= registers[lane] == 0
    if has_crc and passed:
        for lane in range(count):
            metrics[lane] = np.inf if registers[lane] else metrics[lane]
    out.passed[block], out.counts[block] = passed, 0
    for place in range(out.metrics.shape[1]):
        lane = 0
        for other in range(count):
            lane = other if metrics[other] < metrics[lane] else lane
        if place and metrics[lane] > out.metrics[block, 0] + reach:
            break
        _read_values(code, paths, lane, out.values[block, place])
        out.metrics[block, place], metrics[lane] = metrics[lane], np.inf
        out.counts[block] += 1


@kernel
def _decode(
    code: Levels,
    llrs: Floats,
    limits: Limits,
    has_crc: bool,
    reach: float,
    paths: Paths,
    out: Finalists,
) -> None:
    for block in range(len(llrs)):
        paths.metrics[:WIDE], paths.registers[:WIDE] = 0, 0
        count, lost = 1, -np.inf
        for level in range(len(code.columns)):
            _enter(code, level, llrs[block], paths, count)
            count, lost = walk(code, level, paths, count, limits, lost)
            _leave(len(code.columns), level, paths, count)
        _hand_back(code, paths, count, has_crc, reach, out, block)
        out.lost[block] = lost


def finalists(
    code: Levels,
    logits: list[Floats],
    limits: Limits,
    paths: Paths,
    has_crc: bool = False,
    most: int = 1,
    reach: float = 0.0,
) -> Finalists:
    """Up to ``most`` paths a block. Level i has the logits ``(blocks, 2^i, n)``.

    If ``has_crc``, a path's register is its syndrome, and no bit is dynamic.
    """
    blocks, _, n = logits[0].shape
    llrs = np.zeros((blocks, n + WIDE, 2 ** len(logits) - 1), np.float32)  # a load reads past a row
    for level, own in enumerate(logits):
        llrs[:, :n, 2**level - 1 : 2 ** (level + 1) - 1] = own.transpose(0, 2, 1)
    np.negative(llrs.clip(-LLR_LIMIT, LLR_LIMIT, llrs), llrs)
    out = Finalists(
        np.empty((blocks, most, n), np.uint8),
        np.empty((blocks, most), np.float32),
        np.empty(blocks, np.int64),
        np.empty(blocks, bool),
        np.empty(blocks),
    )
    _decode(code, llrs, limits, has_crc, float(reach), paths, out)
    return out
