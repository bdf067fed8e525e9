"""How long the learner trains each start, and how it shows its progress."""

import math
import sys
from typing import NamedTuple

import numpy as np
from tqdm.auto import tqdm

from sbps_sionna._base.validators import Floats


class Stage(NamedTuple):
    """So many runs each train for ``steps``, and are then ranked on ``test_steps`` more."""

    runs: int
    steps: int
    first_size: float
    last_size: float
    test_steps: int = 0
    #: If not, only the receiver trains.
    moves: bool = True

    @property
    def sizes(self) -> Floats:
        """Those of its steps."""
        return np.geomspace(self.first_size, self.last_size, self.steps)


def stages(dimension: int, has_receiver: bool, starts: int, share: float = 1.0) -> list[Stage]:
    """Successive halving, and a last test. ``share`` shortens all of it."""
    if dimension == 1:
        found = [
            Stage(starts, 100, 0.05, 0.01, 30),
            Stage(min(starts, 3), 300, 0.02, 0.002, 300),
            Stage(1, 800, 0.006, 0.001),
        ]
    else:
        found = [
            Stage(starts, 200, 0.15, 0.03, 40),
            Stage(min(starts, 4), 600, 0.08, 0.01, 400),
            Stage(1, 2000, 0.03, 0.005),
        ]
    if has_receiver:
        found = [Stage(1, 400, 0.01, 0.002, 0, False), *found, Stage(1, 300, 0.002, 1e-4, 0, False)]
    found = [one._replace(test_steps=one.test_steps * (one.runs > 1)) for one in found]
    found[-1] = found[-1]._replace(test_steps=400)

    def shortened(steps: int) -> int:
        return min(max(math.ceil(steps * share), 8), steps)

    return [
        one._replace(steps=shortened(one.steps), test_steps=shortened(one.test_steps))
        for one in found
    ]


def work_of(plan: list[Stage]) -> int:
    """Its steps in all."""
    return sum(one.runs * (one.steps + one.test_steps) for one in plan)


class Progress(tqdm):
    """A bar with the recent rate. A channel that may be slow also has one outside a terminal."""

    def __init__(self, is_quick: bool) -> None:
        pause = 0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 5.0
        options = {"leave": False, "mininterval": pause, "miniters": 1, "unit": "step"}
        super().__init__(desc="trying the channel", disable=is_quick and None, **options)
        self._recent = math.nan

    def start(self, plan: list[Stage]) -> None:
        """Count that plan's steps."""
        self.set_description("learning", refresh=False)
        self.reset(work_of(plan))

    def advance(self, rate: float) -> None:
        """One step is done."""
        self._recent = rate if math.isnan(self._recent) else 0.95 * self._recent + 0.05 * rate
        self.set_postfix_str(f"{self._recent:.3f} bits", refresh=False)
        self.update()
