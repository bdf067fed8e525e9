"""What a design is asked to reach, and which choices the caller has made."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna._base import guards
from sbps_sionna._base.validators import MAX_LIST_SIZE, Floats
from sbps_sionna._codes.ldpc.transport import Transport
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import ask_points
from sbps_sionna._links.medium import Medium
from sbps_sionna._theory.fading import Fades
from sbps_sionna.channels.probes import fades_of

#: From this length on, a long list comes so near the limit that small losses matter.
LONG_BLOCK = 4096


@dataclass(frozen=True)
class Goal:
    """The most bits at ``snr_db``, or ``k`` bits at the least SNR. All is checked.

    With neither, a given code sets the bits.
    """

    snr_db: float | None
    k: int | None
    n: int
    bler: float
    list_size: int
    medium: Medium
    #: Further media on which the link must do as well, each at so many dB more.
    others: tuple[tuple[Medium, float], ...] = ()
    #: For the models: about how much more than the nominal SNR a link gets, in dB, by its kurtosis.
    bonus: Callable[[float], float] | None = None
    #: About how much more an uncoded sign needs, where the noise comes in bursts.
    burst_db: float = 0.0
    #: With a selection, ``n`` is that of the link inside, and this puts a scheme into it.
    finish: Callable[[Any], Any] | None = None
    #: The symbols that a block then has beside those, to name its candidates.
    index_symbols: int = 0
    #: What a finished scheme loses of the nominal SNR, in dB, for its back-off.
    charge_db: Callable[[Any], float] = lambda _: 0.0

    @property
    def whole_n(self) -> int:
        """The length that the caller gave, and that rates count."""
        return self.n + self.index_symbols

    @property
    def media(self) -> list[tuple[Medium, float]]:
        """All of them, with those offsets."""
        return [(self.medium, 0.0), *self.others]

    @property
    def each_fades(self) -> list[tuple[Fades, float]]:
        """Each channel as the models see it, with its offset."""
        return [(guards.once(fades_of, one.channel, self.n, one.qam), db) for one, db in self.media]

    @property
    def fades(self) -> Fades:
        """Those of the channel that fades the most, with its offset in the gains."""
        own, offset = max(self.each_fades, key=lambda pair: len(pair[0].shares))
        return Fades(tuple(gain + offset for gain in own.gains_db), own.shares) if offset else own

    @property
    def is_modelled(self) -> bool:
        """Whether the fades are all that there is to the channels and their demapper."""
        is_plain = self.medium.demapper_name() is None
        return is_plain and all(one.channel.fade_mixture() is not None for one, _ in self.media)

    @property
    def coarseness(self) -> float:
        """On several channels or a fibre trials cost more, so links are told apart less finely."""
        return 2.0 if self.others or self.burst_db else 1.0

    @property
    def level_list(self) -> int:
        """The paths of the lists on one level alone, such as a shaper's.

        A shaper's list runs in full for every block, so beside a long one it stays short.
        """
        return self.list_size if self.list_size <= MAX_LIST_SIZE else MAX_LIST_SIZE // 4

    @property
    def usual_slope(self) -> float:
        """About how far the normal quantile of a good code's error rate falls in one dB."""
        return (0.04 if len(self.fades.shares) > 1 else 0.1) * math.sqrt(min(self.n, 16_384))

    @property
    def doubt(self) -> float:
        """How many times further off the models are on this channel than on AWGN."""
        if not self.is_modelled:
            return 3.0
        return 1.5 if len(self.fades.shares) > 1 else 1.0


@dataclass(frozen=True)
class Choices:
    """The arguments of ``design_link`` that a scheme interprets. ``None`` leaves a choice open."""

    matcher: Any = None
    steps: int | None = None
    p: tuple[float, ...] | None = None
    pmf: Any = None
    points: tuple[float, ...] | None = None
    code: Any = None
    matcher_length: int | None = None
    whiten: bool | None = None
    decoder: str | None = None
    shaped_levels: int = 1
    precoder: bool | None = None
    #: The NR transport block that a bit-metric link is to carry.
    transport: Transport | None = None
    #: In place of ``points``: any that are no ASK, with their labels.
    table: Constellation | None = None
    #: For PAS: how many of an amplitude's bits are shaped.
    shaped_bits: int | None = None
    #: The rate that the 5G LDPC code must have.
    code_rate: float | None = None
    iterations: int | None = None

    @property
    def is_shaper_open(self) -> bool:
        """Whether the caller has said nothing of it."""
        return all(one is None for one in (self.matcher, self.steps, self.matcher_length))

    def grid(self, order: int) -> Floats:
        """The points before scaling."""
        return ask_points(order) if self.points is None else np.array(self.points)

    def layout(self, order: int) -> Constellation:
        """The points with the labels that a bit-metric link gives them."""
        return self.table or Constellation(self.grid(order))

    def common_fields(self, order: int, n: int) -> dict[str, Any]:
        """The fields that every scheme has."""
        return {"order": order, "n": n, "points": self.points, "whiten": self.whiten}
