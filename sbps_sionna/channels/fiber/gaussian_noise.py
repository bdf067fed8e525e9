"""The closed-form Gaussian-noise model of a fibre's nonlinear noise.

It is Poggiolini's (J. Lightwave Technol. 30, 2012), channel by channel. The term in the symbols'
fourth moment follows Semrau et al. (J. Lightwave Technol. 37, 2019).
"""

import math

import numpy as np

from sbps_sionna.channels.fiber.line import Line
from sbps_sionna.channels.fiber.records import Comb

# The model gives the noise at a channel's centre, and its edges have less. With its own band
# narrowed by this factor, a channel gets about the mean.
_WHOLE_BAND = 0.74
# The share of a first span's noise that QPSK is spared. It is 5/6 for distant channels alone, and
# this in the solver.
_SPARED = 0.75


def noise_factor(line: Line, comb: Comb, excess: float) -> float:
    """The nonlinear noise over the cube of the launch power, in 1/W^2.

    ``excess`` is E|x|^4 - 2 of the complex symbols: 0 for Gaussian ones, and -1 for QPSK.
    """
    baud, length = comb.baud, line.effective_length()
    # It is 1/alpha in a long span, and keeps the kernel's area in a short one.
    memory = length**2 / (2 * line.effective_length(2))
    spread = max(math.pi**2 * abs(line.beta2) * memory * baud**2, 1e-9)
    own = math.asinh(spread / 2 * _WHOLE_BAND)
    apart = abs(comb.places[comb.places != 0]) * comb.spacing / baud
    others = np.sum(np.arcsinh(spread * (apart + 0.5)) - np.arcsinh(spread * (apart - 0.5)))
    coherence = min(0.3 * math.log1p(6 * memory / line.length / (own + others)), 1)
    total = line.spans ** (1 + coherence) * (own + others)
    gaussian = 3 * math.pi / 8 * (line.kerr * length) ** 2 * total / spread
    # Dispersion makes the symbols look Gaussian, so the later spans notice their moments less.
    noticed = 1 + (line.spans - 1) * min(2 * memory / line.length, 1)
    return float(gaussian * (1 + _SPARED * excess * noticed / line.spans))
