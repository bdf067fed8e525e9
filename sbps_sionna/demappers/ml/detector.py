"""The demapper ``"ml"``."""

from dataclasses import dataclass

import numpy as np

from sbps_sionna._base import parts, validators
from sbps_sionna._base.jit.rows import aligned
from sbps_sionna._base.jit.simd import WIDE
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation, real_factor, title_of
from sbps_sionna._constellations.labeling import as_numbers
from sbps_sionna.channels import matrices
from sbps_sionna.channels.observation import Observation, holds_matrices
from sbps_sionna.demappers.gaussian import Exact, Gaussian
from sbps_sionna.demappers.levels import log_prior
from sbps_sionna.demappers.ml.kernel import STRETCH, Memory, detect
from sbps_sionna.demappers.ml.searches import ROWS, WIDEST
from sbps_sionna.demappers.ml.slicer import slicer_of

_MOST_LAYERS = 4


def _memory(order: int) -> Memory:
    columns = _MOST_LAYERS * STRETCH + WIDE  # and no power of two, which caches dislike
    vectors = [aligned(count * WIDE) for count in (ROWS, 2 * order, 2 * order, 6 * WIDEST)]
    searches = aligned(ROWS * columns).reshape(ROWS, columns)
    numbers = np.empty(columns, np.int32), np.empty(WIDEST + 2, np.int32)
    return Memory(aligned(ROWS * WIDE), searches, *numbers, *vectors)


@parts.register("ml")
@dataclass(frozen=True)
class ML(Exact):
    """A soft MIMO detector that comes close to exact detection, with the prior in its logits.

    It takes an :class:`Observation` with matrices, such as those of :class:`channels.OFDM`, for up
    to four layers of square QAM with any points and probabilities along each axis. Each layer in
    turn has its likely points tried, and for each of those the other layers are sliced softly.

    Args:
        logits_of: As for :class:`Gaussian`. There is a row for each real symbol.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> own = sbps.Constellation([-3, -1, 1, 3])
    >>> x = (own.points[[0, 3, 1, 2]] / 2**0.5).view(complex)
    >>> seen = sbps.channels.MIMO(2)(x[None], 1e-6, np.random.default_rng(0))
    >>> ML()(seen, own).argmax(axis=-1).tolist()
    [[0, 3, 1, 2]]
    """

    name = "ml"

    def __call__(self, observation: Observation, constellation: Constellation) -> Floats:
        seen = Observation(*(one if one is None else np.asarray(one) for one in observation))
        if seen.h is None and np.ndim(seen.no):
            raise ValueError(
                "'ml' needs the channel's matrices, as channels.OFDM and channels.MIMO give them; "
                "got symbols that are equalised already"
            )
        if not holds_matrices(seen) or seen.h.shape[3] == 1:
            return Gaussian(self.logits_of)(seen, constellation)
        validators.integer("the layers of h", seen.h.shape[3], 1, _MOST_LAYERS)
        if (own := real_factor(constellation)).dimension == 2:
            raise ValueError(f"'ml' needs square QAM on several layers; got {title_of(own)}")
        uses, rising = matrices.uses_of(*seen), np.argsort(own.points)
        if np.isnan(known := matrices.posterior(uses)).any():
            raise ValueError("y and h must hold finite numbers, unless no is infinite there")
        points = np.array([own.points, log_prior(own) + own.points**2 / 2], np.float32)[:, rising]
        is_bits = self.logits_of == "bits"
        places = as_numbers(own.labels)[rising].astype(int) if is_bits else rising
        count = own.labels.shape[1] if is_bits else own.order
        out = np.empty((count, uses.no.size, uses.layers, 2), np.float32)
        detect(known, points.copy("C"), places, slicer_of(own), _memory(own.order), out)
        rows = np.moveaxis(out.reshape(count, len(seen.y), -1), 0, -1)
        return rows[:, : 2 * uses.layers * seen.y.shape[1]]
