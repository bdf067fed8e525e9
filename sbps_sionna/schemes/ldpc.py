"""Sign-bit shaping inside a systematic LDPC code.

In a Gray label, level m-1 says "inner or outer", and the levels just below it name the source.
The lowest levels and the sign do neither, so the parity can sit there.
"""

from dataclasses import dataclass

import numpy as np

from sbps_sionna import parts, validators
from sbps_sionna.codes.base import Code
from sbps_sionna.links.frame import Placement, parity_bits, shaped_frame
from sbps_sionna.links.link import Link
from sbps_sionna.planning.goal import Choices, Goal
from sbps_sionna.planning.model import Model, Shape
from sbps_sionna.schemes import systematic
from sbps_sionna.schemes.sign_bit import SignBitScheme
from sbps_sionna.shapers.wrappers import Masked
from sbps_sionna.theory.labeling import label_table, lower_table, steering_table
from sbps_sionna.theory.shaping import level_count


def _parity_levels(m: int, shaped: int, steps: int | None) -> tuple[int, ...]:
    """The levels that are not shaped and do not tell the steps apart, lowest first."""
    return (*range(m - shaped - (steps or 1).bit_length()), m - 1)


@parts.register("ldpc")
@dataclass(frozen=True, eq=False, kw_only=True)
class LdpcScheme(SignBitScheme):
    """The code is that of 5G NR with ``code_bits`` information bits, or else ``code``."""

    default_matcher, longest, rank = "switch", validators.MAX_BLOCK, 2
    is_multistage = False

    code_bits: int | None = None
    iterations: int | None = None
    code: Code | None = None
    #: Information bits of ``code`` that are fixed at 0.
    padding: int | None = None
    #: ``"layered"``, or ``None`` for flooding.
    decoder: str | None = None
    #: The NR transport block that it carries, with the standard's CRCs and code blocks.
    transport: dict[str, int] | None = None

    def _placement(self) -> Placement:
        shaped = self.shaper.shaped_levels
        points = np.argsort(label_table(self.order, "gray"))
        return Placement(
            shaped_levels=range(self.m - 2, self.m - 2 + shaped),
            parity_levels=_parity_levels(self.m, shaped, self.shaper._steps),
            steering=steering_table(self.order, "gray")[lower_table(self.order, "gray")[points]],
            values=np.arange(2**shaped, dtype=np.uint8)[::-1].copy(),  # the inner point has a 1
        )

    def _assemble(self) -> Link:
        placement = self._placement()
        codes = systematic.code_words(self, len(placement.parity_levels) * self.n)
        frame = shaped_frame(self.m, self.n, codes, placement, self.padding or 0, self.unused or 0)
        taken = sum(map(parity_bits, codes)) + len(frame.padding)
        free = min(-(-taken // self.n), len(placement.parity_levels) - 1)
        blind = self.shaper._ignoring(free) or Masked(self.shaper, free)
        shaper = self._whitened(self._shortened(blind, frame.unsent))
        return systematic.link(self, frame, shaper, placement)

    @classmethod
    def block_length(cls, order: int | None, choices: Choices) -> int | None:
        return systematic.block_length(order, choices)

    @classmethod
    def models(cls, goal: Goal, order: int, choices: Choices) -> list[Model]:
        def model(shaped: int, rows: list) -> Model:
            def spare(shape: Shape) -> int:
                return len(_parity_levels(level_count(order), shaped, shape.steps))

            return systematic.model(cls, goal, order, choices, rows, shaped, spare)

        return [model(*item) for item in cls._shape_rows(goal, order, choices).items()]
