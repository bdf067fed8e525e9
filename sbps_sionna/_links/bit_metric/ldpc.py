"""Sign-bit shaping inside a systematic LDPC code.

In a Gray label, level m-1 says "inner or outer", and the levels just below it name the source.
The lowest levels and the sign do neither, so the parity can sit there.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sbps_sionna._base import parts, validators
from sbps_sionna._codes.base import Code
from sbps_sionna._codes.guarded import guarded
from sbps_sionna._constellations.constellation import Constellation, title_of
from sbps_sionna._constellations.labeling import label_table, lower_table, steering_table
from sbps_sionna._constellations.shaping import level_count
from sbps_sionna._links.bit_metric.frame import Placement, no_shaper
from sbps_sionna._links.bit_metric.scheme import BitMetricScheme
from sbps_sionna._links.chain import Chain
from sbps_sionna._links.goal import Choices, Goal
from sbps_sionna._links.model import Model, Shape
from sbps_sionna._links.sign_bit import SignBitScheme
from sbps_sionna._shapers.base import Shaper
from sbps_sionna._shapers.stepwise import StepwiseShaper
from sbps_sionna._shapers.unshaped import Unshaped
from sbps_sionna._shapers.wrappers import Masked


def _parity_levels(m: int, shaped: int, steps: int | None) -> tuple[int, ...]:
    """The levels that are not shaped and do not tell the steps apart, lowest first."""
    return (*range(m - shaped - (steps or 1).bit_length()), m - 1)


def _bits_left(goal: Goal, order: int, choices: Choices) -> int | None:
    """What the shaper must carry, if both the code's rate and the link's are given."""
    code, slots = choices.code, level_count(order) * goal.n
    if goal.k and choices.code_rate:
        return goal.k + goal.n - round(choices.code_rate * slots)
    if goal.k and isinstance(code, Code):
        return goal.k + goal.n - slots // guarded(code).n * code.k
    return None


@parts.register("ldpc")
@dataclass(frozen=True, eq=False, kw_only=True)
class LdpcScheme(BitMetricScheme, SignBitScheme):
    """Unshaped, it runs on any labelled constellation."""

    default_matcher, rank, is_multistage = "switch", 2, False

    def _checked_p(self) -> tuple[float, ...]:
        if self.labels is None:
            return super()._checked_p()
        return tuple(validators.settings("p", self.p, 0.5, 0.5).ravel().tolist())

    def _make_shaper(self) -> Shaper:
        if self.labels is None:
            return super()._make_shaper()
        self._forbid("beside labels, which no sign-bit shaper knows", "matcher")
        return Unshaped(self.order, self.symbols)

    def _placement(self) -> Placement:
        if not self.shaper.shaped_levels:
            return no_shaper(self.order)
        points = np.argsort(label_table(self.order, "gray"))
        return Placement(
            shaped_levels=range(self.m - 2, self.m - 1),
            parity_levels=_parity_levels(self.m, 1, self.shaper.outline().steps),
            steering=steering_table(self.order, "gray")[lower_table(self.order, "gray")[points]],
            values=np.array([1, 0], np.uint8),  # the inner point has a 1
        )

    def _assemble(self) -> Chain:
        placement = self._placement()
        frame = self._frame(placement)
        taken = sum(len(one.parity) for one in frame.segments) + len(frame.padding)
        free = min(-(-taken // self.symbols), len(placement.parity_levels) - 1)
        blind = self.shaper.blind_to(free) or Masked(self.shaper, free)
        return self._chain(frame, self._shortened(blind, frame.unsent), placement)

    def _shaping_on(self, n: int) -> tuple[dict[str, Any], int]:
        if not isinstance(own := self.shaper, StepwiseShaper):
            return super()._shaping_on(n)
        other = replace(own, n=n, matcher_length=self.matcher_length or self.n)
        return {"matcher_length": other.matcher_length}, n - other.k

    @classmethod
    def with_table(cls, choices: Choices, table: Constellation) -> Choices:
        is_uniform = np.ptp(table.pmf) < 1e-9 and choices.steps is None and choices.matcher is None
        if choices.p != (0.5,) and not is_uniform:
            raise ValueError(
                "sign-bit shaping needs an ASK, or square QAM with Gray labels, which is two of "
                f"those; got {title_of(table)} with labels of their own. Use scheme='pas', or for "
                "an unshaped link p=[0.5]"
            )
        return replace(choices, table=table, p=(0.5,), steps=1)

    @classmethod
    def orders(cls, choices: Choices) -> list[int]:
        orders = super().orders(choices)
        return [choices.table.order] if choices.table else orders

    @classmethod
    def models(cls, goal: Goal, order: int, choices: Choices) -> list[Model]:
        fields = cls._fields(goal, order, choices)

        def model(shaped: int, rows: list) -> Model:
            def spare(shape: Shape) -> int:
                return len(_parity_levels(level_count(order), shaped, shape.steps))

            return cls._model(goal, choices, fields, rows, shaped, spare)

        rows = cls._shape_rows(goal, order, choices, _bits_left(goal, order, choices))
        return [model(*item) for item in rows.items()]
