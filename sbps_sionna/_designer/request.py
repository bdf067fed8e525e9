"""A checked call of ``design_link``, and the models that could meet it."""

import contextlib
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from tqdm.auto import tqdm

from sbps_sionna._base import parts
from sbps_sionna._designer.race import Race
from sbps_sionna._designer.trials import Trials
from sbps_sionna._links.goal import Choices, Goal
from sbps_sionna._links.model import Model
from sbps_sionna._links.scheme import Scheme
from sbps_sionna._simulation.task import Harq
from sbps_sionna._simulation.workers import local_pool
from sbps_sionna._theory.limits import capacity

# Left to choose, the designer starts with so many orders, from the least that holds the rate.
_ORDERS_TRIED = 4
# A real link carries up to so many bits a symbol less than the capacity.
_BELOW_CAPACITY = 1.0


@dataclass(frozen=True)
class Request:
    """``order`` is ``None`` if the designer may choose it."""

    goal: Goal
    scheme: type[Scheme]
    order: int | None
    choices: Choices

    @functools.cached_property
    def orders(self) -> list[int]:
        """All that the request allows. Raises if its parts contradict each other."""
        allowed, given = self.scheme.orders(self.choices), self.order
        if (given and given not in allowed) or not allowed:
            accepted = " or ".join(map(str, allowed)) or "none"
            raise ValueError(
                f"the given parts fit a {parts.name_of(self.scheme)} link of the order {accepted}; "
                f"got {given or None}"
            )
        return [given] if given else allowed

    def _models_of(self, orders: list[int]) -> list[Model]:
        """An order that a user's part does not fit is passed over, unless none fits."""
        models, errors = [], []
        for order in orders:
            try:
                models += self.scheme.models(self.goal, order, self.choices)
            except ValueError as error:
                errors.append(error)
        if errors and not models:
            raise errors[0]
        return models

    def all_models(self) -> list[Model]:
        """New models of every order."""
        return self._models_of(self.orders)

    def likely_models(self) -> list[Model]:
        """New models of the orders that suit the goal, or of all if none of those can meet it."""
        goal = self.goal
        if goal.k is None and goal.snr_db is None:
            return self.all_models()
        rate = goal.k / goal.n if goal.k else capacity(goal.snr_db or 0) - _BELOW_CAPACITY
        roomy = [order for order in self.orders if math.log2(order) >= rate]
        with contextlib.suppress(ValueError):
            models = self._models_of(roomy[: _ORDERS_TRIED + (goal.k is None)])
            for model in models:
                if any(model.carries(s, goal.k or model.bit_range(s)[1]) for s in model.shapes()):
                    return models
        return self.all_models()


@contextlib.contextmanager
def trying(goal: Goal, harq: Harq | None = None) -> Iterator[Trials]:
    """Trials with their own streams, so that their results depend on nothing else."""
    progress = tqdm(desc="designing", unit=" blocks", unit_scale=True, leave=False, disable=None)
    with local_pool() as pool, progress as bar:
        yield Trials(goal, pool, bar, harq)


@contextlib.contextmanager
def racing(goal: Goal, models: list[Model]) -> Iterator[Race]:
    """A race on such trials, with its own beliefs."""
    with trying(goal) as trials:
        race = Race(models, trials)
        race.announce()
        yield race


def needed_snr_db(goal: Goal, scheme: Scheme, guess_db: float) -> float:
    """What a given link needs on the goal's first channel."""
    with trying(replace(goal, others=())) as trials:
        return round(trials.threshold(scheme, guess_db).snr_db, 3)
