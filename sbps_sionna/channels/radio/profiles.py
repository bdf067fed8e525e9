"""The delay lines of 3GPP TR 38.901, which the package holds as data."""

import functools
from importlib import resources
from typing import NamedTuple

import numpy as np

from sbps_sionna._base.validators import Floats

MODELS = tuple(f"{kind}-{letter}" for kind in ("TDL", "CDL") for letter in "ABCDE")
# Table 7.5-3: a cluster's rays lie so many angular spreads to each side of its centre.
_OFFSETS = (0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551)


class Profile(NamedTuple):
    """Its arrays have one row a path."""

    #: In delay spreads.
    delays: Floats
    #: They add up to 1.
    powers: Floats
    #: Whether the first path is a line of sight.
    is_sighted: bool
    #: ``(paths, 4, rays)`` in radians, for a CDL: azimuth and zenith at the base station, and then
    #: at the terminal.
    angles: Floats | None
    #: The power that a ray leaks into the other polarisation.
    leak: float


def table_rows(name: str, *key: object) -> list[list[str]]:
    """The lines of a table that start with ``key``, without that."""
    text = (resources.files(__package__) / "tables" / f"{name}.txt").read_text("utf-8")
    words, rows = [*map(str, key)], map(str.split, text.splitlines())
    return [row[len(key) :] for row in rows if row[: len(key)] == words]


@functools.cache
def profile_of(model: str) -> Profile:
    """One of ``MODELS``."""
    kind, letter = model.split("-")
    paths = np.array(table_rows(kind.lower(), letter), float)
    powers, is_sighted = 10 ** (paths[:, 1] / 10), letter in "DE"
    if kind == "TDL":
        return Profile(paths[:, 0], powers / powers.sum(), is_sighted, None, 0.0)
    *spreads, ratio_db = map(float, table_rows("cdl_spreads", letter)[0])
    widths = np.tile(spreads, (len(paths), 1))
    widths[: int(is_sighted)] = 0
    angles = np.radians(paths[:, 2:, None] + widths[..., None] * np.kron(_OFFSETS, [1, -1]))
    return Profile(paths[:, 0], powers / powers.sum(), is_sighted, angles, 10 ** (-ratio_db / 10))
