"""The polar code of a level that is shaped and coded at once."""

import numpy as np

from sbps_sionna._base.validators import Floats
from sbps_sionna._codes.polar.decoder import TRUSTED_CRC
from sbps_sionna._codes.polar.density import ranked_channels
from sbps_sionna._links.goal import Goal

# A first guess of what a list of 8 with a CRC gains over SC at such a high rate.
_LIST_GAIN_DB = 1.0


def _list_gain_db(goal: Goal) -> float:
    return _LIST_GAIN_DB * (np.log2(goal.level_list) / 3) ** 0.55


def shaped_level_costs(goal: Goal, quality: float, uncoded: float) -> Floats:
    """The expected errors for each number of shaping and data bits: without a CRC, and with one."""
    plain = ranked_channels(goal.n, quality)[1].copy()
    plain[-1] = goal.n * uncoded
    listed = ranked_channels(goal.n, quality + _list_gain_db(goal))[1][TRUSTED_CRC:]
    return np.stack([plain, np.append(listed, [np.inf] * TRUSTED_CRC)])


def shaped_level(
    goal: Goal, quality: float, uncoded: float, bits: int
) -> tuple[np.ndarray, int, int]:
    """For so many bits: the ranking of the channels, how many are frozen, and the CRC's length."""
    crc = TRUSTED_CRC * int(np.argmin(shaped_level_costs(goal, quality, uncoded)[:, bits]))
    ranking = ranked_channels(goal.n, quality + _list_gain_db(goal) * bool(crc))[0]
    return ranking, goal.n - bits - crc, crc
