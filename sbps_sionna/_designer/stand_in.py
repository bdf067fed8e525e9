"""A fibre as the designer's search needs it: a channel that gets better as the SNR rises."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sbps_sionna._designer.request import Request
from sbps_sionna._theory.distortion import snr_left_db
from sbps_sionna._theory.fading import NO_FADES, Fades
from sbps_sionna.channels.awgn import Awgn
from sbps_sionna.channels.base import Channel
from sbps_sionna.channels.fiber.channel import Fiber, work_of
from sbps_sionna.channels.symbols import split_pairs

_GAUSSIAN = 3.0
# The search itself runs on a fibre that takes at most so many steps of a sample for a real symbol.
_QUICK = 30
# Such a fibre is short, so its noise comes in bursts. An uncoded sign then needs so much more.
_BURST_DB = 2.0


@dataclass(frozen=True)
class StandIn(Channel):
    """The fibre at one launch power, with all of its noise scaled: by 1 at ``nominal_db``.

    For a slow fibre, the noise is that of the Gaussian-noise model.
    """

    name = "this fibre"

    fiber: Fiber
    #: That of the amplifiers' noise alone, which says the power.
    snr_db: float

    @property
    def is_real(self) -> bool:
        """Whether the fibre is quick enough to be solved."""
        return work_of(self.fiber, self.snr_db) <= _QUICK

    @property
    def nominal_db(self) -> float:
        """The SNR that Gaussian symbols are left with, by the model."""
        return snr_left_db(self.fiber, self.snr_db, _GAUSSIAN)

    def bonus_db(self, kurtosis: float) -> float:
        """How much more other symbols are left with."""
        return snr_left_db(self.fiber, self.snr_db, kurtosis) - self.nominal_db

    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        if self.is_real:
            y, noise = self.fiber(x, 10 ** (-self.snr_db / 10), rng)
            scale = no * 10 ** (self.nominal_db / 10)
            return x + (y - x) * np.float32(scale**0.5), noise * scale
        squares = (split_pairs(x) if np.iscomplexobj(x) else x).ravel() ** 2
        pairs = squares[:-1:2] + squares[1::2]
        no *= 10 ** (-self.bonus_db(2 * float(pairs.var() / pairs.mean() ** 2) + 1) / 10)
        return Awgn()(x, no, rng), no

    def fade_mixture(self) -> Fades | None:
        return None if self.is_real else NO_FADES

    def serving(self, request: Request) -> Request:
        """The request on this channel."""
        medium = replace(request.goal.medium, channel=self, channel_name=self.name)
        snr_db = None if request.goal.k else self.nominal_db
        goal = replace(request.goal, snr_db=snr_db, medium=medium, bonus=self.bonus_db)
        goal = replace(goal, burst_db=_BURST_DB if self.is_real else 0.0)
        return replace(request, goal=goal)
