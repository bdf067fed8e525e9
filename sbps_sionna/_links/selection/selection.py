"""``Selection``: what a user says of sequence selection, and the costs that go by a name."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.validators import Floats
from sbps_sionna.channels.fiber.channel import Fiber
from sbps_sionna.channels.fiber.stretches import nonlinear_noise
from sbps_sionna.channels.symbols import pair_up
from sbps_sionna.channels.waveforms import WAVEFORMS, window_peaks

#: From stretches of real symbols, one a row, to the cost of each.
Cost = Callable[[Floats], Floats]
SHORTEST, MOST_CANDIDATES = 16, 256
_PROBED_ROWS = 12


@dataclass(frozen=True)
class Selection:
    """Sequence selection: of several candidates for each stretch of symbols, the best is sent.

    The candidates are the coded link's own symbols, with other signs and with neighbours exchanged.
    A few symbols at the start of a stretch say which one it is, and count against the rate. The
    receiver reads those, and never evaluates the cost. Give it to :func:`design_link` or
    :func:`nr.design_mcs`, for any link on an ASK or on square QAM.

    Args:
        cost: What is to be low. A :class:`channels.Fiber` stands for the nonlinear noise that a
            stretch gives itself there. ``"dft-s-ofdm"``, ``"cp-ofdm"`` and ``"single-carrier"``
            stand for its peak, as :func:`nr.peak_power` measures it. Or a function of float32 real
            symbols ``(stretches, length)``, with I and Q in turn, that gives one number for each;
            or the name under which you :func:`register` one.
        candidates: From 2 to 256.
        length: The real symbols in a stretch; for a waveform, in one OFDM symbol. Left out, it is
            256, and for a waveform 192 or that of NR's allocation. A block's last may be shorter.

    >>> import sbps_sionna as sbps
    >>> lowest_peak = Selection("cp-ofdm", 8, length=96)
    >>> design = sbps.design_link(8, rate=2, n=192, bler=0.2, p=[0.2], selection=lowest_peak)
    >>> round(sbps.nr.peak_power(design, "cp-ofdm", subcarriers=48, windows=2000).exceeded(0.01))
    7
    """

    cost: Any
    candidates: int = 16
    length: int | None = None

    def __post_init__(self) -> None:
        candidates = validators.integer("candidates", self.candidates, 2, MOST_CANDIDATES)
        frozen.assign(self, candidates=candidates)
        if self.length is not None:
            length = validators.integer("length", self.length, SHORTEST, validators.MAX_LENGTH)
            frozen.assign(self, length=length)
            if length % self.unit:
                raise ValueError(f"length must be a multiple of {self.unit} here; got {length}")
        if isinstance(self.cost, Fiber):
            if self.cost.word_dimensions != 4 or not self.cost.gamma:
                raise ValueError(
                    "as a cost, a fibre must have word_dimensions=4 and a gamma above 0; got "
                    f"{self.cost.word_dimensions} and {self.cost.gamma:g}"
                )
        elif isinstance(self.cost, str):
            names = [*WAVEFORMS, *parts.registered("cost")]
            validators.choice("cost, unless it is a fibre or a function,", self.cost, names)
        elif not callable(self.cost) or inspect.isclass(self.cost):
            raise ValueError(
                "cost must be a channels.Fiber, a waveform's name or a function of symbols; got "
                f"{validators.show(self.cost)}"
            )

    @property
    def waveform(self) -> str | None:
        """The waveform whose peak is the cost, if there is one."""
        return self.cost if isinstance(self.cost, str) and self.cost in WAVEFORMS else None

    @property
    def unit(self) -> int:
        """The real symbols that the cost takes as sent at one time: 4, 2 or 1."""
        return 4 if isinstance(self.cost, Fiber) else 2 if self.waveform else 1


@dataclass(frozen=True)
class StoredCost:
    """A user's function, as a file names it. It is looked for when the first block is sent."""

    name: str
    fingerprint: str
    length: int

    @functools.cached_property
    def _function(self) -> Cost:
        found = parts.registered("cost").get(self.name)
        if found is None or fingerprint_of(found, self.length) != self.fingerprint:
            raise ValueError(
                f"to send, this design needs the cost that it was made with: put @sbps.register("
                f"{self.name!r}) on that function" + "; the one of that name differs" * bool(found)
            )
        return found

    def __call__(self, symbols: Floats) -> Floats:
        return self._function(symbols)


def _checked_costs(function: Cost, symbols: Floats) -> Floats:
    costs = np.asarray(function(symbols))
    if costs.shape != symbols.shape[:1] or costs.dtype.kind not in "biuf":
        raise ValueError(
            f"for symbols of shape {symbols.shape}, a cost must give {len(symbols)} real numbers; "
            f"got {costs.dtype} of shape {costs.shape}"
        )
    if np.isnan(costs).any():
        raise ValueError("a cost must give numbers; got nan")
    return costs


def fingerprint_of(function: Cost, length: int) -> str:
    """A hash of how it ranks some fixed stretches."""
    rows = np.sin(np.arange(_PROBED_ROWS * length, dtype=float) ** 2).reshape(-1, length) * 1.5
    ranks = _checked_costs(function, rows.astype(np.float32)).argsort(kind="stable")
    return hashlib.sha256(ranks.astype(np.uint8).tobytes()).hexdigest()[:8]


def _peaks(waveform: str, symbols: Floats) -> Floats:
    return window_peaks(pair_up(symbols), waveform)


def cost_function(selection: Selection) -> Cost:
    """Its cost, whatever that was given as."""
    if isinstance(cost := selection.cost, Fiber):
        return functools.partial(nonlinear_noise, cost)
    if selection.waveform:
        return functools.partial(_peaks, cost)
    own = parts.registered("cost")[cost] if isinstance(cost, str) else cost
    return functools.partial(_checked_costs, own)
