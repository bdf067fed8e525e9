"""What a user's logits are of, told from their shape."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation, sionna_order
from sbps_sionna._constellations.shaping import level_count
from sbps_sionna.demappers.evidence import BitLogits, Logits, PointLogits
from sbps_sionna.demappers.levels import IMPOSSIBLE


class Format(NamedTuple):
    """What a receiver is to demap: blocks of ``n`` real symbols."""

    constellation: Constellation
    n: int
    #: Whether each label bit is demapped given those below it.
    multistage: bool


def logit_kind(wanted: Format, shape: Sequence[Any]) -> str:
    """``"points"``, Sionna's QAM ``"pairs"``, or ``"bits"``. Only the last two axes count."""
    own, tail = wanted.constellation, tuple(shape[-2:])
    rows, m = wanted.n // own.dimension, level_count(own.order)
    kinds, of_bits = {(rows, own.order): "points"}, [(rows, m)] if own.labeling else []
    if own.dimension == 1 and rows % 2 == 0 and own.labeling:
        kinds[rows // 2, own.order**2] = "pairs"
        of_bits.append((rows // 2, 2 * m))
    if tail in kinds or (tail in of_bits and not wanted.multistage):
        return kinds.get(tail, "bits")
    kinds |= dict.fromkeys([] if wanted.multistage else of_bits[:1], "bits")
    accepted = " or ".join(f"(..., {a}, {b}) for {kind}" for (a, b), kind in kinds.items())
    reason = ". Here each level is demapped given those below, which bit logits cannot do"
    raise ValueError(
        f"logits must have shape {accepted}; got {tuple(shape)}{reason * (tail in of_bits)}"
    )


def from_logits(wanted: Format, values: Floats) -> Logits:
    """What checked logits with one batch axis say."""
    own, kind, blocks = wanted.constellation, logit_kind(wanted, values.shape), len(values)
    if kind == "bits":
        return BitLogits(values.reshape(blocks, wanted.n // own.dimension, level_count(own.order)))
    if kind == "pairs":
        shape = *values.shape[:2], own.order, own.order
        pairs = values.clip(IMPOSSIBLE, -IMPOSSIBLE).reshape(shape)
        halves = np.stack([logsumexp(pairs, axis=-1), logsumexp(pairs, axis=-2)], axis=2)
        values = halves[..., np.argsort(sionna_order(own))].reshape(blocks, wanted.n, own.order)
    return PointLogits(values)
