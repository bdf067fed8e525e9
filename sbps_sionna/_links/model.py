"""What every scheme's model offers the designer.

A model holds rows of shapes, each from flat to sharp, and says roughly what SNR a shape needs for
some bits. Simulation then decides among the plans that come close.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from sbps_sionna._base.validators import MAX_SNR_DB, MIN_SNR_DB, Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import level_count
from sbps_sionna._links.goal import Goal
from sbps_sionna._shapers.base import Protection
from sbps_sionna._theory.distortion import pair_kurtosis
from sbps_sionna._theory.fading import FADE_STEP_DB, Fades
from sbps_sionna._theory.limits import shannon_snr_db

_PRECISION_DB = 0.008
_WINDOW_DB = 0.5
_GRID_DB = 0.5
# Under fading, codes stay about so much further from their limit than on AWGN.
_FADING_GAP_DB = 0.4
_FLAT_BELOW_DB, _FLAT_ABOVE_DB = -40, 66
_Scheme = TypeVar("_Scheme")


@dataclass(frozen=True, eq=False)
class Shape:
    """One choice of shaper or matcher. Its pmf and its scheme's fields are made when asked for."""

    #: The bits that it carries, or an estimate.
    k: int
    #: Its number of distinct probabilities, if it has such.
    steps: int | None
    pmf: Callable[[], Floats]
    #: Where ``k`` is an estimate, they give the true one as ``"k"``.
    fields: Callable[[], dict[str, Any]]
    #: Whether it carries no payload, so that some other level must.
    needs_a_bit: bool = False
    #: Whether the shaped levels have codes of their own, or else how they could be given some.
    is_coded: bool = False
    protection: Protection | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """A shape with ``k`` bits in all, and the SNR that it needs by the model as it then was."""

    model: "Model"
    revision: int
    shape: Shape
    k: int
    snr_db: float
    #: How many of the ``k`` bits its link leaves unused.
    unused: int = 0


class Profile:
    """Positive quantities such as equivocations, averaged over fades and interpolated in log."""

    def __init__(self, on_awgn: Callable[[float], Floats], fades: Fades) -> None:
        self._on_awgn, self._fades = on_awgn, fades
        self._step = FADE_STEP_DB if len(fades.shares) > 1 else _GRID_DB
        self._nodes: dict[float, Floats] = {}

    def _awgn(self, snr_db: float) -> Floats:
        return np.maximum(self._on_awgn(min(max(snr_db, _FLAT_BELOW_DB), _FLAT_ABOVE_DB)), 1e-100)

    def _node(self, snr_db: float) -> Floats:
        if snr_db not in self._nodes:
            faded = [self._awgn(snr_db + gain) for gain in self._fades.gains_db]
            self._nodes[snr_db] = np.array(self._fades.shares) @ np.array(faded)
        return self._nodes[snr_db]

    def __call__(self, snr_db: float) -> Floats:
        low = math.floor(snr_db / self._step) * self._step
        along = (snr_db - low) / self._step
        return self._node(low) ** (1 - along) * self._node(low + self._step) ** along


def _worst(profiles: list[tuple[Profile, float]], snr_db: float) -> Floats:
    return np.max([profile(snr_db + offset) for profile, offset in profiles], axis=0)


class Infeasible(ValueError):
    """A plan's matcher turned out to carry other bits than estimated, and no code fits those."""


class Model(ABC, Generic[_Scheme]):
    """The links of one scheme and order."""

    #: How many errors to show :meth:`learn`, round by round, at a target of 1e-2.
    lessons: ClassVar[tuple[int, ...]] = ()

    def __init__(self, goal: Goal, points: Floats, rows: list[list[Shape]]) -> None:
        self.goal, self.points, self.rows = goal, points, rows
        self.order, self.m = len(points), level_count(len(points))
        #: A plan that needs this much more than the best, by the model, is not looked at.
        self.window_db = _WINDOW_DB * goal.doubt
        self._revision = 0
        self._plans: dict[tuple[Shape, int], Plan] = {}
        self._profiles: dict[Shape, Callable[[float], Floats]] = {}

    @abstractmethod
    def bit_range(self, shape: Shape) -> tuple[int, int]:
        """The fewest and the most bits that a shape can carry."""

    @abstractmethod
    def _figures(self, pmf: Floats, snr_db: float) -> Floats:
        """The positive quantities that the model needs of a distribution on AWGN."""

    @abstractmethod
    def model_bits(self, shape: Shape, snr_db: float) -> float:
        """The most bits at an SNR. It rises with the SNR."""

    @abstractmethod
    def build(self, plan: Plan) -> _Scheme:
        """The link of a plan of the present revision."""

    @property
    def build_cost(self) -> float:
        """What :meth:`build` takes of the designer's budget, in simulated symbols."""
        return 0

    def learn(self, plan: Plan, snr_db: float, blocks: int, first_failed: tuple[int, ...]) -> None:
        """Take in where a plan's link failed. Plans made before are then out of date."""
        self._revise()

    def go_back(self, plan: Plan) -> None:
        """Forget the lesson on that plan, and all later ones."""
        self._revise()

    def _revise(self) -> None:
        self._revision += 1
        self._plans.clear()

    def advice(self, plan: Plan) -> str | None:
        """What to warn of, if the plan wins only because the request ruled out a far better one."""
        return None

    def wastes_a_level(self, plan: Plan) -> bool:
        """Whether the lowest level carries nothing, so that half the order would nearly do."""
        return False

    def carries(self, shape: Shape, k: int) -> bool:
        """Whether a link with exactly ``k`` bits exists."""
        fewest, most = self.bit_range(shape)
        return fewest <= k <= most

    def shapes(self) -> Iterator[Shape]:
        """Those of every row."""
        return (shape for row in self.rows for shape in row)

    def profile(self, shape: Shape) -> Callable[[float], Floats]:
        """:meth:`_figures` of a shape at an SNR: each on the channel that is worst for it."""
        if shape not in self._profiles:
            on_awgn = functools.cache(functools.partial(self._figures, pmf := shape.pmf()))
            bonus = 0.0
            if self.goal.bonus:
                bonus = self.goal.bonus(pair_kurtosis(Constellation(self.points, pmf, None)))
            each = [
                (Profile(on_awgn, fades), offset + bonus - _FADING_GAP_DB * (len(fades.shares) > 1))
                for fades, offset in self.goal.each_fades
            ]
            self._profiles[shape] = (
                functools.partial(_worst, each) if each[1:] or bonus else each[0][0]
            )
        return self._profiles[shape]

    def _suffices(self, shape: Shape, k: int) -> Callable[[float], bool]:
        """Whether an SNR is enough for ``k`` bits, which the shape carries."""
        return lambda snr_db: self.model_bits(shape, snr_db) >= k

    def plan(self, shape: Shape, k: int, ceiling: float = MAX_SNR_DB) -> Plan | None:
        """The plan with one shape, if it exists and needs no more than ``ceiling``."""
        if (shape, k) not in self._plans:
            high = min(ceiling, MAX_SNR_DB)
            if not self.carries(shape, k):
                return None
            suffices = self._suffices(shape, k)
            if not suffices(high):
                return None
            low = max(shannon_snr_db(k / self.goal.n) - max(self.goal.fades.gains_db), MIN_SNR_DB)
            if (near := high - self.window_db * 2) > low and not suffices(near):
                low = near
            while high - low > _PRECISION_DB:
                middle = (low + high) / 2
                low, high = (low, middle) if suffices(middle) else (middle, high)
            self._plans[shape, k] = Plan(self, self._revision, shape, k, high)
        return self._plans[shape, k]

    def _carriers(self, k: int) -> list[tuple[list[Shape], int]]:
        """Of each row, the shapes that carry ``k`` bits, and the stride of a coarse look."""
        rows = ([shape for shape in row if self.carries(shape, k)] for row in self.rows)
        return [(row, max(round(math.sqrt(len(row) / 2)), 1)) for row in rows if row]

    def propose(self, k: int, ceiling: float = MAX_SNR_DB) -> list[Plan]:
        """Plans for ``k`` bits, the best first: every few shapes, and all around the best."""
        plans: dict[Shape, Plan] = {}

        def consider(shapes: list[Shape]) -> list[Plan]:
            for shape in shapes:
                least = min((plan.snr_db for plan in plans.values()), default=math.inf)
                if plan := self.plan(shape, k, min(ceiling, least + self.window_db)):
                    plans[shape] = plan
            return [plans[shape] for shape in shapes if shape in plans]

        for row, stride in self._carriers(k):
            coarse = [*row[::stride], row[-1]]
            if found := consider(coarse[len(coarse) // 2 :] + coarse[: len(coarse) // 2][::-1]):
                at = row.index(min(found, key=lambda plan: plan.snr_db).shape)
                consider(row[max(at - stride + 1, 0) : at + stride])
        return sorted(plans.values(), key=lambda plan: plan.snr_db)

    def neighbours(self, plan: Plan) -> list[Plan]:
        """The plans with the shapes next to a plan's in its row."""
        found = []
        for row, stride in self._carriers(plan.k):
            if plan.shape in row:
                at = row.index(plan.shape)
                near = row[max(at - stride, 0) : at + stride + 1]
                found += [self.plan(shape, plan.k, plan.snr_db + self.window_db) for shape in near]
        return [one for one in found if one]

    def most_bits(self, snr_db: float) -> int:
        """Roughly the most bits of any shape at an SNR, or 0."""
        best = 0
        for row in self.rows:
            for shape in [*row[:: max(len(row) // 8, 1)], row[-1]]:
                fewest, most = self.bit_range(shape)
                if most > best and (k := min(self.model_bits(shape, snr_db), most)) >= fewest:
                    best = max(best, int(k))
        return best
