"""Rayleigh fading that the receiver knows."""

from dataclasses import dataclass

import numpy as np

from sbps_sionna._base import parts
from sbps_sionna._base.validators import Floats
from sbps_sionna._theory.fading import RAYLEIGH
from sbps_sionna.channels.base import RealChannel
from sbps_sionna.channels.noise import exponential, gaussian
from sbps_sionna.channels.symbols import twice

_DEEPEST = 1e-20


@parts.register("rayleigh")
@dataclass(frozen=True)
class Rayleigh(RealChannel):
    """An independent fade of mean power 1 for each ASK or QAM symbol."""

    name = "rayleigh"
    fades = RAYLEIGH

    def draw(
        self, x: Floats, no: float, qam: bool, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        span = 2 if qam else 1
        power = exponential(rng, (*x.shape[:-1], x.shape[-1] // span))
        effective = (no / np.maximum(power, _DEEPEST)).astype(np.float32, copy=False)
        if qam:
            effective = twice(effective)
        y = gaussian(rng, x.shape)
        y *= np.sqrt(effective)
        y += x
        return y, effective
