"""The paper's loss budget."""

from dataclasses import dataclass

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._constellations.shaping import Shaping, as_shaping, energy, entropy, sign_bit_pmf
from sbps_sionna._shapers.base import uniform_lower
from sbps_sionna._shapers.switch import Switch
from sbps_sionna._theory.information import mutual_information
from sbps_sionna._theory.limits import shannon_snr_db
from sbps_sionna._theory.losses import DB_PER_BIT, two_source_switch_db


@dataclass(frozen=True)
class LossBudget:
    """Where a shaped link loses against capacity before any coding, from :func:`loss_budget`.

    >>> import sbps_sionna as sbps
    >>> budget = sbps.loss_budget(sbps.Shaping(32, [0.04, 0.24]), 2048, 17)
    >>> [round(loss, 2) for loss in (budget.quantization_db, budget.matcher_db, budget.total_db)]
    [0.11, 0.03, 0.15]
    """

    #: The extra SNR that the stepwise distribution needs over a Gaussian input, in dB.
    quantization_db: float
    #: The matchers' rate loss, their mean of H(p) - k/n, in dB at 6.02 dB a bit.
    matcher_db: float
    #: The energy that the switch adds when a source runs empty and another must serve, in dB.
    switch_db: float

    @property
    def total_db(self) -> float:
        """The sum of the three losses, in dB."""
        return self.quantization_db + self.matcher_db + self.switch_db


def _switch_db(switch: Switch) -> float:
    """By the paper's formula up to two sources; beyond, by running the switch on a fixed sample."""
    shaping, n = switch.shaping, switch.n
    if shaping.steps <= 2:
        return two_source_switch_db(shaping, n)
    lower = uniform_lower(switch)
    p = np.repeat(shaping.p, np.diff(switch.bounds))[switch.route(lower)]
    outer = np.bincount(lower.ravel(), p.ravel()) / np.bincount(lower.ravel())
    return float(10 * np.log10(energy(sign_bit_pmf(outer)) / shaping.energy))


def loss_budget(shaping: Shaping, n: int, snr_db: float) -> LossBudget:
    """Split the gap to capacity of sign-bit shaping into its causes, leaving the codes aside.

    The link is the paper's. Each probability of ``shaping`` has an enumerative matcher as its
    binary source, and a switch takes each symbol's sign from the source that its lower bits pick.

    Args:
        shaping: The distribution.
        n: The real symbols in a block, from 32 to 16,384.
        snr_db: The SNR in dB at which the distribution is compared with a Gaussian input.

    Returns:
        A :class:`LossBudget` of ``quantization_db``, ``matcher_db``, ``switch_db`` and
        ``total_db``.

    >>> round(loss_budget(Shaping(32, [0.04, 0.24]), 2048, 17).switch_db, 4)
    0.0149
    """
    n = validators.block_length(n, validators.MAX_LENGTH)
    switch = Switch(as_shaping(shaping).order, n, shaping.p)
    snr_db = validators.snr_db(snr_db)
    # Against the p that was asked for, as in the paper: rounding a weight down costs bits too.
    nominal = np.mean([entropy([p, 1 - p]) for p in shaping.p])
    return LossBudget(
        quantization_db=snr_db - shannon_snr_db(mutual_information(shaping, snr_db)),
        matcher_db=float(nominal - switch.k / switch.n) * DB_PER_BIT,
        switch_db=_switch_db(switch),
    )
