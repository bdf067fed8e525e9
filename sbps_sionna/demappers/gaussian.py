"""The demapper that links have unless they are told otherwise."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax

from sbps_sionna._base import parts, validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation, real_symbols
from sbps_sionna.channels.observation import Observation
from sbps_sionna.channels.symbols import FARTHEST, LEAST_NO, checked_symbols
from sbps_sionna.demappers.base import Demapper
from sbps_sionna.demappers.evidence import Received
from sbps_sionna.demappers.levels import LevelDemapper, log_prior


@dataclass(frozen=True)
class Exact(Demapper):
    """One that works out the logits of the points or of the bits, whichever a link needs."""

    logits_of: str = "points"

    def __post_init__(self) -> None:
        validators.choice("logits_of", self.logits_of, ("points", "bits"))


@parts.register("gaussian")
@parts.register("lmmse")
@dataclass(frozen=True)
class Gaussian(Exact):
    """Exact logits of equalised symbols in Gaussian noise, with the prior in them.

    Called by you, it takes an :class:`Observation` whose ``y`` is ``(..., symbols)``, and the
    constellation. Complex ``y`` of a real constellation counts as pairs of real symbols. Matrices
    in ``h`` are equalised by LMMSE first, so its name is ``"lmmse"`` as well as ``"gaussian"``.

    Args:
        logits_of: ``"points"`` for the log posterior of each point, ``(..., symbols, M)``, or
            ``"bits"`` for ln(P(1)/P(0)) of each label bit. A link asks for what its decoder needs.

    >>> import sbps_sionna as sbps
    >>> own = sbps.Constellation.psk(8)
    >>> Gaussian()(sbps.Observation(own.points[[5, 2]], 0.01), own).argmax(axis=-1).tolist()
    [5, 2]
    """

    name = "gaussian"

    def __call__(self, observation: Observation, constellation: Constellation) -> Floats:
        y, no = observation.equalised()
        n = ((y := np.asarray(y)).shape or (0,))[-1] * (1 + np.iscomplexobj(y))
        real, no = checked_symbols(y, no, n)
        validators.qam(constellation.dimension == 2, n)
        rows = real.reshape(-1, n), np.broadcast_to(np.float32(no), real.shape).reshape(-1, n)
        if self.logits_of == "bits":
            logits = np.stack([*LevelDemapper(constellation, False).each_level(*rows)], axis=-1)
        else:
            places = real_symbols(constellation, np.arange(constellation.order)[:, None]).T
            metrics = point_metrics(places.astype(float), log_prior(constellation), Received(*rows))
            logits = log_softmax(metrics, axis=-1)
        return logits.reshape(*y.shape[:-1], *logits.shape[1:])


def point_metrics(places: Floats, prior: Floats, received: Received) -> Floats:
    """Each point's log posterior up to a constant. ``places`` has a row for each of its parts."""
    y = received.y
    weight = np.broadcast_to(1 / np.maximum(received.no, LEAST_NO, dtype=float), y.shape)
    pull = np.where(weight > 0, y, 0).clip(-FARTHEST, FARTHEST) * weight
    by_point = len(y), y.shape[1] // len(places), len(places)
    return prior + pull.reshape(by_point) @ places - weight.reshape(by_point) @ places**2 / 2
