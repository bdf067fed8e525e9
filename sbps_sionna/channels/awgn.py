"""White Gaussian noise."""

from dataclasses import dataclass

import numpy as np

from sbps_sionna import parts
from sbps_sionna.channels.base import NO_FADES, RealChannel
from sbps_sionna.channels.noise import gaussian
from sbps_sionna.validators import Floats


@parts.register("awgn")
@dataclass(frozen=True)
class Awgn(RealChannel):
    """It is the same for ASK and QAM."""

    name = "awgn"
    _fades = NO_FADES

    def _draw(
        self, x: Floats, no: float, qam: bool, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        y = gaussian(rng, x.shape, float(np.sqrt(no)))
        y += x
        return y, float(no)
