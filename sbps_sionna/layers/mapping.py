"""From labels to symbols of unit power, and from received symbols to logits."""

from typing import Any

import numpy as np
import tensorflow as tf

from sbps_sionna import validators
from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import Layer, NoiseLayer, register
from sbps_sionna.layers.ops.evidence import Received
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.links.demapper import IMPOSSIBLE, candidates
from sbps_sionna.theory.constellation import Constellation, Distribution, as_constellation
from sbps_sionna.theory.labeling import label_table


def _checked(dist: Distribution, labeling: str | None) -> tuple[Constellation, Any]:
    """The constellation, and ``dist`` as a layer keeps it."""
    constellation = as_constellation(dist, labeling, "natural")
    return constellation, dist if isinstance(dist, Constellation) else constellation.pmf.copy()


@register
class ASKMapper(Layer):
    """Labels ``(..., n, m)`` to real symbols ``(..., n)``, or ``(..., n/2)`` complex ones.

    Args:
        dist: A ``Constellation``, or for the odd integers a ``Shaping`` or M probabilities. The
            symbols have mean power 1 under it.
        qam: Pair neighbouring symbols as the real and the imaginary part of one.
        labeling: ``"natural"`` or ``"gray"``. Left out, a constellation's own, or natural.
    """

    _arguments = ("dist", "qam", "labeling")

    def __init__(
        self, dist: Distribution, qam: bool = False, labeling: str | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        own, self.dist = _checked(dist, labeling)
        self.qam, self.labeling, self._m = (
            validators.flag("qam", qam),
            own.labeling,
            own.labels.shape[1],
        )
        self._points = own.points[np.argsort(label_table(own.order, own.labeling))]

    def call(self, labels: Tensor) -> Tensor:
        labels = tensors.integers("labels", labels, None, self._m)
        x = tensors.pick(self._points, tensors.to_number(labels))
        return tensors.pair_up(x) if self.qam else x


@register
class ASKDemapper(NoiseLayer):
    """Real or complex symbols to each bit's logit ``(..., n, m)``, with the shaped prior.

    The input is ``y`` or ``(y, no_eff)``. In a call, ``no=`` overrides the SNR, and
    ``known=`` gives the j lowest bits, ``(..., n, j)``. Each level is then conditioned on the
    known bits below it. Logits are ln(P(1)/P(0)), clipped at 30,000.

    Args:
        dist: The mapper's ``Constellation``, ``Shaping`` or M probabilities.
        snr_db: The SNR for calls without ``no=``.
        labeling: ``"natural"`` or ``"gray"``. Left out, a constellation's own, or natural.
        logits_of: ``"bits"``, or ``"points"`` for the log posterior of each point, ``(..., n, M)``,
            which ``Decoder`` takes for every scheme.
    """

    _arguments = ("dist", "snr_db", "labeling", "logits_of")

    def __init__(
        self,
        dist: Distribution,
        snr_db: float | None = None,
        labeling: str | None = None,
        logits_of: str = "bits",
        **kwargs: Any,
    ) -> None:
        super().__init__(snr_db, **kwargs)
        self._constellation, self.dist = _checked(dist, labeling)
        self.labeling = self._constellation.labeling
        self.logits_of = validators.choice("logits_of", logits_of, ("bits", "points"))

    def call(self, inputs: Any, no: Tensor = None, known: Tensor = None) -> Tensor:
        y, no = self._observe(inputs, no)
        own, received = self._constellation, Received(y, no)
        if self.logits_of == "points":
            if known is not None:
                raise ValueError("known must be left out with logits_of='points'; got some bits")
            log_prior = np.log(own.pmf, out=np.full(own.order, IMPOSSIBLE), where=own.pmf > 0)
            tables = own.points.astype(np.float32), log_prior.astype(np.float32)
            return tf.nn.log_softmax(received.metrics(*tables, axes=1))
        m, given = own.labels.shape[1], 0
        if known is not None:
            known = tensors.integers("known", known, None)
            given = known.shape[-1]
            if given not in range(m + 1) or not known.shape[:-1].is_compatible_with(y.shape):
                raise ValueError(
                    f"known must have the shape {tuple(y.shape)} of the real symbols, then at "
                    f"most {m} bits; got {tuple(known.shape)}"
                )
        logits = []
        for level in range(m):
            used = min(level, given)
            value = tensors.to_number(known[..., :used]) if used else 0
            logits.append(received.logits(level, candidates(own, level, used), value))
        return tf.stack(logits, axis=-1)
