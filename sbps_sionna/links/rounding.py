"""Logits with the few bits that hardware gives them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna import validators
from sbps_sionna.links.demapper import Demapper
from sbps_sionna.links.evidence import Evidence, Rows
from sbps_sionna.theory.constellation import Constellation
from sbps_sionna.validators import Bits, Flags, Floats


@dataclass(frozen=True)
class Rounding:
    """To the nearest whole step, within a symmetric range of 2^bits - 1 values.

    >>> Rounding(3, 0.5)(np.float32([-9, -0.2, 0.3, 1.1])).tolist()
    [-1.5, -0.0, 0.5, 1.0]
    """

    bits: int
    step: float

    @property
    def name(self) -> str:
        """As results give it."""
        return f"{self.bits} bits in steps of {self.step:g}"

    def __call__(self, logits: Floats) -> Floats:
        step = np.float32(self.step)
        most = (2 ** (self.bits - 1) - 1) * step
        return np.rint(logits.clip(-most, most) / step) * step


@dataclass(frozen=True)
class Rounded(Evidence):
    """Any evidence, with every logit that a decoder asks of it rounded."""

    exact: Evidence
    rounding: Rounding

    def __len__(self) -> int:
        return len(self.exact)

    def __getitem__(self, rows: Rows) -> "Rounded":
        return Rounded(self.exact[rows], self.rounding)

    def logits(self, demapper: Demapper, level: int, known: Bits) -> Floats:
        return self.rounding(self.exact.logits(demapper, level, known))

    def erased(self, constellation: Constellation) -> Flags:
        return self.exact.erased(constellation)

    def each_level(self, demapper: Demapper, n: int) -> Iterable[Floats]:
        return map(self.rounding, self.exact.each_level(demapper, n))


def resolve_rounding(bits: Any, step: Any, engine: str = "native") -> Rounding | None:
    """The arguments ``logit_bits`` and ``logit_step``."""
    if bits is None:
        if step is not None:
            raise ValueError(f"logit_step needs logit_bits; got {validators.show(step)} without")
        return None
    validators.choice("engine, with logit_bits,", engine, ("native",))
    bits = validators.integer("logit_bits", bits, 2, 16)
    given = 2 ** (2 - bits / 2) if step is None else step
    return Rounding(bits, float(f"{validators.number('logit_step', given, 1e-4, 100):g}"))
