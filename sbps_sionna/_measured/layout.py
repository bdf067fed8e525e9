"""Arrays or files of any layout, as checked streams of symbols in the order of time."""

from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna._files.captures import FileName, read_pair, read_symbols
from sbps_sionna._measured.alignment import matches
from sbps_sionna._measured.fit import fit
from sbps_sionna._measured.readings import FEWEST_SYMBOLS, best_read
from sbps_sionna._measured.repeats import Place, found_in

# Blocks lie in columns if the gain varies so much more between columns than between rows.
_CLEARLY = 3
# Integers are of the wrong type if the other leaves so many times less noise.
_BETTER = 1.2


class Record(NamedTuple):
    """Sent and received symbols, ``(streams, symbols)``, float32 or complex64, in new arrays."""

    x: np.ndarray
    y: np.ndarray
    #: The axes that each stream's symbols had, the slowest first.
    shape: tuple[int, ...]
    #: What a message adds to a number of symbols, to say how they are counted.
    counted: str
    #: If they were looked for: where each sent stream was found, and the sequence's length.
    places: tuple[Place, ...] = ()
    period: int = 0


def _numeric(name: str, given: ArrayLike | FileName) -> np.ndarray:
    given = read_symbols(given, name) if isinstance(given, FileName) else given
    try:
        values = np.asarray(given)
        values = np.array(values.tolist()) if values.dtype == object else values  # a cell array
    except ValueError:
        raise ValueError(f"{name} must hold streams or blocks that are equally long") from None
    if values.dtype.kind not in "iufc":
        raise ValueError(f"{name} must hold numbers, or name a file; got {values.dtype} values")
    if values.size < FEWEST_SYMBOLS or not values.any():
        raise ValueError(
            f"{name} must hold at least {FEWEST_SYMBOLS} symbols, and not all 0; got {values.size}"
        )
    return values.squeeze()


def _single(name: str, values: np.ndarray) -> np.ndarray:
    """float32 or complex64, in a new array."""
    with np.errstate(over="ignore"):
        values = values.astype(np.complex64 if values.dtype.kind == "c" else np.float32, "C")
    if len(wrong := np.flatnonzero(~np.isfinite(values))):
        index = [str(one + 1) for one in np.unravel_index(wrong[0], values.shape)]
        place = f"symbol {index[0]}" if values.ndim == 1 else f"({', '.join(index)}), from 1"
        raise ValueError(
            f"{name} must hold finite numbers; got {values.flat[wrong[0]]} at {place}, and "
            f"{len(wrong)} such in all"
        )
    return values


def _require_no_wrap(x: np.ndarray, y: np.ndarray, n: int | None) -> None:
    """Integers of the wrong signedness lie closer, and fit better, with their top bit turned."""
    if y.dtype.kind not in "iu":
        return
    limits, some = np.iinfo(y.dtype), y.flat[:: y.size // 2**14 | 1]
    top = np.array(limits.min or limits.max // 2 + 1, y.dtype)
    if (some ^ top).std() >= 0.99 * some.std():
        return
    both = [best_read(x, _single("received", one), n) for one in (y, y ^ top)]
    shares = [fit(pair[0][0].ravel(), pair[1][0].ravel()).unexplained for pair in both if pair]
    if shares and shares[1] < shares[0] / _BETTER:
        raise ValueError(
            f"received wraps around the ends of {y.dtype}: offset-binary samples were read as "
            "signed, or signed ones as unsigned. Read them as the other type"
        )


def _real_if_possible(x: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(x.real) if np.iscomplexobj(x) and not x.imag.any() else x


def _rows(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values).reshape(len(values), -1)


def _reversed(values: np.ndarray) -> np.ndarray:
    """The axes of each stream, in reverse."""
    return np.moveaxis(values.T, -1, 0)


def _scatter(x: np.ndarray, y: np.ndarray) -> float:
    """How much the gain differs between the rows of two matrices."""
    conjugate = x.conj()
    power = np.einsum("ij,ij->i", conjugate, x).real + 1e-30
    cross = np.einsum("ij,ij->i", conjugate, y) - y.mean() * conjugate.sum(axis=1)
    gains = cross.astype(complex) / power
    return float(power @ abs(gains - power @ gains / power.sum()) ** 2 / (len(x) - 1))


def _is_in_columns(x: np.ndarray, y: np.ndarray, block: int | None) -> bool:
    """Whether time runs down the columns of each stream, as in MATLAB.

    Without a design that only shows in what changes with time, or in a delay, which is shorter
    when it is counted the right way. Where nothing shows, the order does not matter.
    """
    first, last = x.shape[1], x.shape[-1]
    if x.ndim < 3 or (block in (first, last) and first != last):
        return x.ndim > 2 and first == block
    pairs = list(zip(x, y, strict=True))
    rows = sum(_scatter(a.reshape(first, -1), b.reshape(first, -1)) for a, b in pairs)
    columns = sum(_scatter(a.reshape(-1, last).T, b.reshape(-1, last).T) for a, b in pairs)
    if max(rows, columns) > _CLEARLY * min(rows, columns):
        return columns > rows
    if all(fit(a.ravel(), b.ravel()).unexplained < 1 / 2 for a, b in pairs):
        return False
    along, down = (
        sum(np.inf if one.source is None else abs(one.lag) for one in matches(*map(_rows, pair)))
        for pair in ((x, y), (_reversed(x), _reversed(y)))
    )
    return down < along


def _refuse_lengths(x: np.ndarray, y: np.ndarray) -> NoReturn:
    if np.iscomplexobj(x) and not np.iscomplexobj(y) and x.size == y.size:
        raise ValueError("received must be complex, as sent is; got real symbols")
    counts = [one.size // (1 + (2 in one.shape and not np.iscomplexobj(one))) for one in (x, y)]
    shapes = f", in the shapes {x.shape} and {y.shape}" if x.ndim + y.ndim > 2 else ""
    raise ValueError(
        f"sent and received must be equally long; got {counts[0]} and {counts[1]} symbols{shapes}. "
        "For a capture that starts anywhere, or repeats what was sent, give align=True"
    )


def _aligned(x: np.ndarray, y: np.ndarray, n: int | None) -> Record:
    x, y, places, period = found_in(x, y, n)
    if not np.iscomplexobj(y):  # only now can a slight turn show that they are I and Q
        paired = best_read(x.squeeze(), y.squeeze(), None)
        shape = paired[0].shape if paired and np.iscomplexobj(paired[0]) else ()
        if paired and shape == (len(x), x.shape[1] / 2):
            (x, y), period = paired, period // 2
            places = [one._replace(delay=one.delay // 2) for one in places]
        elif paired and shape == (len(x) / 2, x.shape[1]):
            (x, y), places = paired, [one._replace(source=one.source // 2) for one in places[::2]]
    return Record(_rows(x), _rows(y), x.shape[1:], "", tuple(places), period)


def record(
    sent: ArrayLike | FileName, received: ArrayLike | FileName, n: int | None, align: bool = False
) -> Record:
    """``n`` is the real symbols in a block of the design, if there is one."""
    if isinstance(sent, FileName) and isinstance(received, FileName):
        sent, received = read_pair(sent, received)
    x = _real_if_possible(_single("sent", _numeric("sent", sent)))
    y = _numeric("received", received)
    del sent, received  # a long record must not be held twice
    _require_no_wrap(x, y, n)
    y = _single("received", y)
    if align:
        return _aligned(x, y, n)
    x, y = best_read(x, y, n) or _refuse_lengths(x, y)
    x = _real_if_possible(x)
    if x[0].size < FEWEST_SYMBOLS:
        raise ValueError(f"sent must hold at least {FEWEST_SYMBOLS} symbols; got {x[0].size}")
    counted = " (counted row by row)" if x.ndim > 2 else ""
    if _is_in_columns(x, y, n and n // (1 + np.iscomplexobj(x))):
        x, y, counted = _reversed(x), _reversed(y), " (counted column by column)"
    elif x.ndim == 2 and not np.iscomplexobj(y):
        counted = " (counted as real symbols: I and Q in turn would make half as many)"
    return Record(_rows(x), _rows(y), x.shape[1:], counted)
