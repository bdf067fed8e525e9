"""Logits with the few bits that hardware gives them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.validators import Bits, Flags, Floats, Ints
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna.channels.observation import Observation
from sbps_sionna.demappers.base import Demapper, as_demapper
from sbps_sionna.demappers.evidence import Evidence, Rows
from sbps_sionna.demappers.gaussian import Gaussian
from sbps_sionna.demappers.levels import LevelDemapper
from sbps_sionna.demappers.shapes import Format, from_logits


@parts.register("rounded")
@dataclass(frozen=True)
class Rounded(Demapper):
    """Another demapper's logits with the few bits that hardware gives them.

    They become whole steps, from 1 - 2^(bits - 1) to 2^(bits - 1) - 1. In a link it rounds each
    logit that the decoder asks for. Called by you, it gives those of the label bits.

    Args:
        bits: From 2 to 16.
        step: In nats. Left out, it is 1 for 4 bits and halves with every two more.
        demapper: The :class:`abc.Demapper` whose logits are rounded; the Gaussian one if left out.

    >>> Rounded(3, 0.5).round(np.float32([-9, -0.2, 0.3, 1.1])).tolist()
    [-1.5, -0.0, 0.5, 1.0]
    """

    bits: int
    step: float | None = None
    demapper: Demapper = Gaussian()  # noqa: RUF009 (it is frozen)

    def __post_init__(self) -> None:
        bits = validators.integer("logit_bits", self.bits, 2, 16)
        given = 2 ** (2 - bits / 2) if self.step is None else self.step
        step = float(f"{validators.number('logit_step', given, 1e-4, 100):g}")
        if (inner := as_demapper(self.demapper)) is None:
            raise ValueError("demapper must be a NumPy one; for a layer give simulate logit_bits=")
        frozen.assign(self, bits=bits, step=step, demapper=inner, has_own_prior=inner.has_own_prior)
        frozen.assign(self, name=f"{bits} bits in steps of {step:g}")

    def round(self, logits: Floats) -> Floats:
        """Round any logits.

        Args:
            logits: float32, of any shape.

        Returns:
            The nearest whole steps within the range.
        """
        step = np.float32(self.step)
        most = (2 ** (self.bits - 1) - 1) * step
        return np.rint(logits.clip(-most, most) / step) * step

    def __call__(self, observation: Observation, constellation: Constellation) -> Floats:
        logits = validators.logits(self.demapper(observation, constellation))
        rows = logits.reshape(-1, *logits.shape[-2:])
        span = 2 if rows.shape[2] == constellation.order**2 else constellation.dimension
        exact = from_logits(Format(constellation, rows.shape[1] * span, False), rows)
        levels = exact.each_level(LevelDemapper(constellation, False))
        rounded = self.round(np.stack([*levels], axis=-1))
        return rounded.reshape(*logits.shape[:-2], *rounded.shape[1:])


@dataclass(frozen=True)
class RoundedEvidence(Evidence):
    """Any evidence, with every logit that a decoder asks of it rounded."""

    exact: Evidence
    rounding: Rounded

    def __len__(self) -> int:
        return len(self.exact)

    def __getitem__(self, rows: Rows) -> Evidence:
        return RoundedEvidence(self.exact[rows], self.rounding)

    def logits(self, demapper: LevelDemapper, level: int, known: Bits) -> Floats:
        return self.rounding.round(self.exact.logits(demapper, level, known))

    def each_level(self, demapper: LevelDemapper) -> Iterable[Floats]:
        return map(self.rounding.round, self.exact.each_level(demapper))

    def erased(self, constellation: Constellation) -> Flags:
        return self.exact.erased(constellation)

    def likelihoods(self, columns: Ints, constellation: Constellation) -> Floats:
        return self.exact.likelihoods(columns, constellation)

    def rearranged(self, columns: Ints, is_negated: Flags) -> Evidence:
        return RoundedEvidence(self.exact.rearranged(columns, is_negated), self.rounding)

    def with_repeats(self, others: Sequence[Any], constellation: Constellation) -> Evidence:
        exact = self.exact.with_repeats([one.exact for one in others], constellation)
        return RoundedEvidence(exact, self.rounding)


def rounded(demapper: Demapper, bits: Any, step: Any) -> Demapper:
    """A demapper under the arguments ``logit_bits`` and ``logit_step``."""
    if bits is None and step is not None:
        raise ValueError(f"logit_step needs logit_bits; got {validators.show(step)} without")
    return demapper if bits is None else Rounded(bits, step, demapper)
