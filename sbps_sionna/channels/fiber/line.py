"""The numbers of a line of amplified spans, and where the split-step method takes its steps."""

import math
from typing import NamedTuple

import numpy as np

from sbps_sionna._base.validators import Floats

# A step's length may grow as the power falls, once that is down to this share.
_FADED = 0.2
# The most that a step may take: of the phase that the band's edge gains on its centre, in turns;
# of the power's fall, in nepers; and of the nonlinear phase of one channel, in radians.
_WALK_OFF, _FALL, _KICK = 0.95, 0.5, 0.1
_PLACES = 4096


class Steps(NamedTuple):
    """Those of one span, in km."""

    #: Where each nonlinear kick is given.
    places: Floats
    #: The integral of the power over its step, for a launch power of 1.
    weights: Floats


class Line(NamedTuple):
    """In km, s and W."""

    spans: int
    length: float
    #: The loss of power, in nepers.
    alpha: float
    beta2: float
    #: With the Manakov equation's factor of 8/9.
    kerr: float

    def effective_length(self, order: int = 1) -> float:
        """The integral over a span of the power, raised to that order."""
        fall = order * self.alpha * self.length
        return self.length * (-math.expm1(-fall) / fall if fall else 1.0)

    def steps(self, band: float, power: float, finer: float = 1.0) -> Steps:
        """For signals within ``band`` Hz, and a channel of that launch power.

        Kicks that lie too far apart are a grating, which matches the phases of distant
        frequencies. They then mix as they never do in the fibre.
        """
        edges = np.linspace(0, self.length, _PLACES + 1)
        left = np.exp(-self.alpha * (edges[1:] + edges[:-1]) / 2)
        mismatch = math.pi / 2 * abs(self.beta2) * band**2
        linear = (mismatch / _WALK_OFF + self.alpha / _FALL) * np.minimum(left / _FADED, 1)
        density = linear + self.kerr * power / _KICK * np.sqrt(left) + 1 / self.length
        done = np.append(0, np.cumsum(density) * self.length / _PLACES)
        ends = np.interp(np.linspace(0, done[-1], math.ceil(finer * done[-1]) + 1), done, edges)
        starts, lengths = ends[:-1], np.diff(ends)
        fall = np.maximum(self.alpha * lengths, 1e-4)
        kept = -np.expm1(-fall)
        centres = starts + lengths * (1 + 1 / fall - 1 / kept)
        return Steps(centres, np.exp(-self.alpha * starts) * lengths * kept / fall)

    def gaps(self, steps: Steps) -> Floats:
        """``(spans, steps)``: how far the field has come since the kick before."""
        places = steps.places + self.length * np.arange(self.spans)[:, None]
        return np.diff(places.ravel(), prepend=0).reshape(places.shape)
