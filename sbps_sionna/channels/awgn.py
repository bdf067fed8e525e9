"""White Gaussian noise."""

from dataclasses import dataclass

import numpy as np

from sbps_sionna._base import parts
from sbps_sionna._base.validators import Floats
from sbps_sionna._theory.fading import NO_FADES
from sbps_sionna.channels.base import RealChannel
from sbps_sionna.channels.noise import gaussian


@parts.register("awgn")
@dataclass(frozen=True)
class Awgn(RealChannel):
    """It is the same for ASK and QAM."""

    name = "awgn"
    fades = NO_FADES

    def draw(
        self, x: Floats, no: float, qam: bool, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        y = gaussian(rng, x.shape, float(np.sqrt(no)))
        y += x
        return y, float(no)
