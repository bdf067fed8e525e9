"""What a receiver's carrier recovery left in a complex stream: cycle slips, and a slow phase."""

import numpy as np

from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._measured.fit import pieces

# The phase is first followed in cells of so many symbols, or of enough to have this SNR.
_CELL, _CELL_SNR = 32, 100
# A slip must make the record so many nats more likely. No symbol counts for more than at 6 dB, so
# that a few wild ones make no slip.
_SLIP_NATS, _LEAST_NO = 20.0, 0.25


@kernel
def _quarter_turns(scores: Floats, price: float, moves: Bits, turns: Bits) -> None:
    """Viterbi's search for each symbol's turn. ``scores`` has those of turns 0 and 1, in turn.

    ``moves`` keeps each symbol's best turn so far, and above it one bit for each that starts there.
    """
    a = b = c = d = 0.0
    for t in range(len(turns)):
        best = max(a, b, c, d)
        leader, floor = 0 if a == best else 1 if b == best else 2 if c == best else 3, best - price
        moves[t] = (
            leader | (a < floor) << 2 | (b < floor) << 3 | (c < floor) << 4 | (d < floor) << 5
        )
        along, across = scores[2 * t], scores[2 * t + 1]
        a, b = max(a, floor) + along, max(b, floor) + across
        c, d = max(c, floor) - along, max(d, floor) - across
    best = max(a, b, c, d)
    turn = 0 if a == best else 1 if b == best else 2 if c == best else 3
    for t in range(len(turns) - 1, -1, -1):
        turns[t] = turn
        turn = moves[t] & 3 if moves[t] >> 2 + turn & 1 else turn


def _cells(products: np.ndarray, size: int) -> np.ndarray:
    return products[: len(products) // size * size].reshape(-1, size).mean(axis=1).astype(complex)


def _power(values: np.ndarray) -> float:
    return sum(float(np.vdot(values[p], values[p]).real) for p in pieces(len(values))) / len(values)


def undo_slips(x: np.ndarray, y: np.ndarray) -> int:
    """Turn ``y`` back wherever it has slipped by quarters of a turn, and count the places."""
    products = x.conj()
    products *= y
    products /= np.float32(np.sqrt(_power(x) * _power(y)) or 1)
    shared = (np.mean(abs(_cells(products, _CELL)) ** 2) * _CELL - 1) / (_CELL - 1)
    shared = float(np.clip(shared, 1e-3, 1))
    no = max(1 / shared - 1, _LEAST_NO)
    size = min(max(int(_CELL_SNR * no), _CELL), len(x))
    # A fourth power does not see the slips. Neighbours stand in for a cell that holds one.
    cells = _cells(products, size)
    slow = np.unwrap(np.angle(np.convolve(cells**4, [1, 2, 1])[1:-1])) / 4
    centres = (np.arange(len(cells)) + 0.5) * size
    for part in pieces(len(x)):
        phases = np.interp(np.arange(part.start, part.start + len(x[part])), centres, slow)
        products[part] *= np.exp(-1j * phases) * (2 / no / shared**0.5)
    moves, turns = np.empty((2, len(x)), np.uint8)
    _quarter_turns(products.view(np.float32), _SLIP_NATS, moves, turns)
    back = np.array([1, -1j, -1, 1j], np.complex64)
    for part in pieces(len(x)):
        y[part] *= back[(turns[part] - turns[0]) & 3]
    return int(np.count_nonzero(turns[1:] != turns[:-1]))


def follow_phase(x: np.ndarray, y: np.ndarray, window: int) -> None:
    """Hold ``y`` at its first phase, by the mean of about ``window`` symbols around each.

    A symbol has no say in its own phase, or some of its noise would go with that.
    """
    products, reach = x.conj(), window // 2
    products *= y
    first = np.exp(1j * np.angle(products[:window].sum()))
    for part in pieces(len(x)):
        low, times = max(part.start - reach, 0), np.arange(len(x[part])) + part.start
        sums = np.append(0, np.cumsum(products[low : part.stop + reach], dtype=complex))
        ends = [np.clip(times + step - low, 0, len(sums) - 1) for step in (-reach, reach + 1)]
        around = sums[ends[1]] - sums[ends[0]] - products[part]
        y[part] *= np.exp(-1j * np.angle(around)) * first
