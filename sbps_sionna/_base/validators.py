"""Argument checks. Each returns the cleaned value, or raises an error that names it."""

import math
import numbers
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
#: Bits and other small numbers. They are always uint8, which NumPy's stubs lose track of.
Bits = NDArray[Any]
Flags = NDArray[np.bool_]
Ints = NDArray[np.signedinteger]

ORDERS = (4, 8, 16, 32, 64, 128, 256)
MIN_SNR_DB, MAX_SNR_DB = -30.0, 80.0
#: The most symbols in a block of a multilevel scheme, in a matcher's word, and in any block.
MIN_LENGTH, MAX_LENGTH, MAX_WORD, MAX_BLOCK = 32, 16_384, 32_768, 131_072
#: The most real symbols of any block: an NR slot of 275 resource blocks on four layers.
MAX_SLOT = 2 * 275 * 168 * 4
#: The paths of a list decoder, and of the joint scheme's.
MAX_LIST_SIZE, MAX_JOINT_LIST = 128, 8192
#: How far under 0 rounding may put a noise variance. Sionna's LMMSE equaliser computes
#: 1/d - 1 in float32, for a d near 1.
NO_ROUNDING = 1e-5


def show(value: Any) -> str:
    """A value as an error message quotes it: short, and on one line."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    short = reprlib.Repr()
    short.maxstring = short.maxother = 80
    return " ".join(short.repr(value).split("\n"))


def _scalar(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        return value.item()
    return value


def _as_typed(value: Any) -> Any:
    """A scalar, with a narrow float as the decimal that was meant: float32 makes 16.3 16.299999."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        if value.dtype == np.float32:
            return float(f"{value:.6g}")  # the digits that every float32 holds
        if value.dtype == np.float16:
            return float(str(value))
    return _scalar(value)


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    """A whole number from ``low`` to ``high``; 1e6 counts as one."""
    value = _scalar(value)
    top = math.inf if high is None else high
    if not (_is_real(value) and low <= value <= top and value != math.inf and value == int(value)):
        accepted = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be an integer {accepted}; got {show(value)}")
    return int(value)


def number(name: str, value: Any, low: float, high: float) -> float:
    """A real number from ``low`` to ``high``."""
    value = _as_typed(value)
    if not (_is_real(value) and low <= value <= high):
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}; got {show(value)}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """A finite number above 0."""
    value = _as_typed(value)
    if not (_is_real(value) and 0 < value < 1e300):
        raise ValueError(f"{name} must be a finite number above 0; got {show(value)}")
    return float(value)


def halving_hint(value: Any, most: float) -> str:
    """What an error adds for bits above ``most`` that would fit if they were a complex symbol's."""
    if not (_is_real(value) and most <= value < 2 * most):
        return ""
    return f". Bits count real symbols, so for {value:g} a complex symbol give {value / 2:g}"


def probability(name: str, value: Any) -> float:
    """A number strictly between 0 and 1."""
    value = _as_typed(value)
    if not (_is_real(value) and 0 < value < 1):
        raise ValueError(f"{name} must be a number above 0 and below 1; got {show(value)}")
    return float(value)


def overhead(value: Any) -> float:
    """A code's redundancy over its information."""
    return number("overhead, as a fraction such as 0.2 for 20%,", value, 0, 4)


def flag(name: str, value: Any) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {show(value)}")
    return bool(value)


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """One of a few names."""
    options = tuple(options)
    if not isinstance(value, str) or value not in options:
        accepted = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {accepted}; got {show(value)}")
    return value


def reals(name: str, value: Any) -> Floats:
    """An array of real numbers, of any shape. float32 stays float32."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        found = f"{array.dtype} values" if array.ndim else show(value)
        raise ValueError(f"{name} must hold real numbers; got {found}")
    return array if array.dtype == np.float32 else array.astype(float, copy=False)


def within(name: str, value: Any, low: float, high: float) -> Floats:
    """An array of numbers from ``low`` to ``high``, of any shape."""
    array = reals(name, value).astype(float, copy=False)
    outside = ~((array >= low) & (array <= high))
    if outside.any():
        found = show(array[outside].flat[0])
        raise ValueError(f"{name} must be from {low:g} to {high:g}; got {found}")
    return array


def settings(name: str, value: Any, low: float, high: float) -> Floats:
    """As :func:`within`, for a few values that a user chose, such as SNRs or probabilities.

    >>> settings("snr_db", [16.1, np.float32(16.3)], 0, 20).tolist()
    [16.1, 16.3]
    """
    shape = reals(name, value).shape
    items = value if isinstance(value, list | tuple) and len(shape) == 1 else np.ravel(value)
    return within(name, np.reshape([_as_typed(np.asarray(one)) for one in items], shape), low, high)


def pmf(name: str, value: Any) -> Floats:
    """A flat list of probabilities, rescaled if only its printed digits keep it from a sum of 1.

    >>> pmf("pmf", [0.333, 0.333, 0.333]).round(5).tolist()
    [0.33333, 0.33333, 0.33333]
    """
    mass = within(name, value, 0, 1)
    if mass.ndim != 1:
        raise ValueError(f"{name} must be a flat list that sums to 1; got shape {mass.shape}")
    if abs(mass.sum() - 1) <= 1e-5:
        return mass / mass.sum()
    decimals = next((d for d in range(3, 8) if np.allclose(mass, mass.round(d), 1e-7, 0)), 8)
    if abs(mass.sum() - 1) > len(mass) * 0.5 * 10**-decimals:
        raise ValueError(
            f"{name} must sum to 1; got a sum of {mass.sum():.8g}, which rounding to three or "
            "more decimals does not explain"
        )
    return mass / mass.sum()


def variances(name: str, value: Any) -> Floats:
    """Noise variances of any shape, from 0 to infinity. What rounding put under 0 becomes 0."""
    array = reals(name, value)
    if array.size and not array.min() >= 0:
        return within(name, np.where((array < 0) & (array >= -NO_ROUNDING), 0, array), 0, np.inf)
    return array


def payload_bits(rate: Any, n: int) -> int:
    """ceil(rate * n), for the rate that was meant: floats make 2.45 * 100 more than 245.

    >>> payload_bits(np.float32(2.2), 100), payload_bits(np.float32(2691 / 1024), 1024)
    (220, 2691)
    """
    positive("rate", rate)
    given = np.asarray(rate)
    rounding = float(np.spacing(given)) / 2 if given.dtype.kind == "f" else 0.0
    return max(math.ceil((float(given) - rounding) * n - 1e-9), 1)


def last_axis(name: str, shape: tuple[Any, ...], size: int) -> None:
    """Check the length of the last axis."""
    if not shape or shape[-1] != size:
        raise ValueError(f"{name} must have shape (..., {size}); got {tuple(shape)}")


def symbols(name: str, value: Any, size: int, alphabet: int) -> Bits:
    """Values 0 to ``alphabet - 1`` in the shape ``(..., size)``, from ints, floats or bools."""
    array = np.asarray(value)
    accepted = "0 or 1" if alphabet == 2 else f"integers from 0 to {alphabet - 1}"
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be {accepted}; got {array.dtype} values")
    last_axis(name, array.shape, size)
    with np.errstate(invalid="ignore"):
        cleaned = np.ascontiguousarray(array, np.uint8)
    if cleaned.size and (
        cleaned.max() >= alphabet or (cleaned is not array and (cleaned != array).any())
    ):
        wrong = (cleaned != array) | (cleaned > alphabet - 1)
        raise ValueError(f"{name} must be {accepted}; got {show(array[wrong].flat[0])}")
    return cleaned


def bits(name: str, value: Any, size: int) -> Bits:
    """Zeros and ones in the shape ``(..., size)``."""
    return symbols(name, value, size, 2)


def logits(value: Any, size: int | None = None) -> Floats:
    """Logits, which may be infinite. With ``size``, their shape is ``(..., size)``."""
    array = reals("logits", value)
    if size is not None:
        last_axis("logits", array.shape, size)
    if array.size and np.isnan(array.min()):
        raise ValueError("logits must be finite or infinite numbers; got nan")
    return array


def order(value: Any, name: str = "order", least: int = 4) -> int:
    """The number of ASK points. Only an unshaped NR link has as few as 2."""
    value = _scalar(value)
    if not _is_real(value) or value not in (least, *ORDERS):
        raise ValueError(f"{name} must be a power of two from {least} to 256; got {show(value)}")
    return int(value)


def steps(value: Any, order: int, name: str = "steps") -> int:
    """The number of distinct p_i; 2 by default, where the order allows it."""
    if value is None:
        return min(2, order // 4)
    value = _scalar(value)
    if not _is_real(value) or value not in (1, 2, *ORDERS) or value > order // 4:
        raise ValueError(
            f"{name} must be a power of two from 1 to {order // 4} for {order}-ASK; "
            f"got {show(value)}"
        )
    return int(value)


def snr_db(value: Any) -> float:
    """One SNR in dB."""
    return number("snr_db", value, MIN_SNR_DB, MAX_SNR_DB)


def snrs_db(value: Any) -> Floats:
    """SNRs in dB, of any shape."""
    return settings("snr_db", value, MIN_SNR_DB, MAX_SNR_DB)


def block_length(value: Any, longest: int = MAX_BLOCK) -> int:
    """Real symbols in a block."""
    return integer("n", value, MIN_LENGTH, longest)


def matcher_length(value: Any, n: int) -> int | None:
    """The longest matcher word in a block of ``n`` symbols; ``None`` where that is no limit."""
    if value is None and n > MAX_WORD:
        raise ValueError(
            f"n must be at most {MAX_WORD} for a block of one matcher word; got {n}. "
            "With matcher_length=1024 it holds several"
        )
    length = n if value is None else integer("matcher_length", value, 2, MAX_WORD)
    return length if length < n else None


def fits_matcher_length(title: str, length: int, longest: int | None) -> None:
    """Check a given matcher's words against ``matcher_length``."""
    if longest is not None and length > longest:
        raise ValueError(f"{title} has words of {length}, longer than matcher_length = {longest}")


def list_size(value: Any, most: int = MAX_LIST_SIZE) -> int:
    """Paths of a list decoder."""
    return integer("list_size", value, 1, most)


def iterations(value: Any) -> int:
    """Rounds of belief propagation."""
    return integer("iterations", value, 1, 200)


def seed(value: Any) -> int:
    """A random seed, small enough to survive a spreadsheet."""
    return integer("seed", value, 0, 2**32 - 1)


def snr_or_rate(snr: Any, rate: Any) -> None:
    """Check that exactly one of the two is given."""
    if (snr is None) == (rate is None):
        raise ValueError(
            f"give exactly one of snr_db and rate; got snr_db={show(snr)} and rate={show(rate)}"
        )


def sequence(name: str, value: Any, longest: int) -> list[Any]:
    """A list, tuple or array of 1 to ``longest`` items."""
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, list | tuple | range) or not 1 <= len(items) <= longest:
        raise ValueError(f"{name} must be a list of 1 to {longest} values; got {show(value)}")
    return list(items)


def integers(name: str, value: Any, low: int, longest: int) -> tuple[int, ...]:
    """A list of 1 to ``longest`` whole numbers, none below ``low``."""
    return tuple(integer(f"each of {name}", item, low) for item in sequence(name, value, longest))


def noise_shape(no: tuple[Any, ...], y: tuple[Any, ...]) -> tuple[Any, ...]:
    """The shape in which ``no`` broadcasts against ``y``: as in Sionna, from the first axis.

    >>> noise_shape((8,), (8, 1024))
    (8, 1)
    """
    if len(no) > len(y) or any(
        a not in (1, b, None) and b is not None for a, b in zip(no, y, strict=False)
    ):
        raise ValueError(
            f"no must be a scalar, one value a block {tuple(y[:-1])} or one a symbol {tuple(y)}; "
            f"got shape {tuple(no)}"
        )
    return (*no, *[1] * (len(y) - len(no)))


def text(name: str, value: Any) -> str:
    """A name of one line."""
    if not (isinstance(value, str) and 0 < len(value.strip()) <= 200 and value.isprintable()):
        raise ValueError(f"{name} must be 1 to 200 printable characters; got {show(value)}")
    return value.strip()


def engine(value: Any) -> str:
    """The name of an engine."""
    return choice("engine", value, ("native", "sionna"))


def qam(value: Any, n: int) -> bool:
    """Whether ``n`` real symbols are sent in pairs."""
    if flag("qam", value) and n % 2:
        raise ValueError(f"n must be even for QAM, which pairs the real symbols; got {n}")
    return bool(value)
