"""The argument ``points``: an ASK, square QAM, or any labelled constellation."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._constellations.constellation import Constellation, ask_of, is_ask, real_factor
from sbps_sionna._constellations.shaping import shaping_of
from sbps_sionna._links.goal import Choices
from sbps_sionna._links.scheme import Scheme


class GivenPoints(NamedTuple):
    """Square QAM is held as its ASK."""

    own: Constellation
    #: The points of an ASK at the scale that they were given in; ``None`` for any others.
    grid: tuple[float, ...] | None
    is_complex: bool
    #: Whether they came with a distribution, as plain numbers do not.
    has_pmf: bool

    @property
    def is_uniform(self) -> bool:
        """Whether they are equally likely."""
        return bool(np.ptp(self.own.pmf) < 1e-9)

    def default_scheme(self, is_shaped: bool) -> str:
        """The paper's scheme if it can send them."""
        if self.grid and not (self.is_complex and shaping_of(self.own.pmf) is None):
            return "polar"
        return "ldpc" if self.is_uniform and not is_shaped else "pas"

    def checked_order(self, order: Any) -> int:
        """The argument ``order`` beside them. For square QAM it may count the complex points."""
        size = self.own.order
        if order not in (None, size, size**2 if self.grid and self.is_complex else size):
            raise ValueError(
                f"points must be {validators.show(order)} values for that order; got {size}"
            )
        return validators.order(size) if self.grid else size

    def added_to(self, choices: Choices, kind: type[Scheme]) -> Choices:
        """With their distribution, unless another choice sets one or asks for them to be shaped."""
        is_named = isinstance(choices.matcher, str | type | None)
        is_open = is_named and all(one is None for one in (choices.p, choices.steps, choices.pmf))
        is_to_shape = choices.matcher is not None or kind.baseline is not None
        is_plain_ask = self.grid and not self.is_complex
        brings_pmf = (
            self.has_pmf and is_open and (is_plain_ask or not (self.is_uniform and is_to_shape))
        )
        if self.grid:
            choices = replace(choices, points=self.grid)
            return kind.with_pmf(choices, self.own.pmf) if brings_pmf else choices
        choices = kind.with_table(choices, self.own)
        return replace(choices, pmf=self.own.pmf) if brings_pmf and not self.is_uniform else choices


def given_points(points: Any) -> GivenPoints | None:
    """``None`` if they are left out."""
    if points is None:
        return None
    has_pmf = isinstance(points, Constellation)
    given = points if has_pmf else Constellation(points)
    if given.labeling is None:
        raise ValueError(
            "points must have labels for a link; got a constellation with labeling=None"
        )
    own = real_factor(given) if given.order > 4 else given
    if not is_ask(own) or (own.order < 4 and has_pmf):
        return GivenPoints(given, None, given.dimension == 2, has_pmf)
    grid = own.points if given.dimension == 2 else ask_of(points)
    return GivenPoints(own, tuple(grid.tolist()), given.dimension == 2, has_pmf)
