"""From labels to symbols of unit power, and from received symbols to logits."""

from typing import Any

import tensorflow as tf

from sbps_sionna import validators
from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import Layer, NoiseLayer, register
from sbps_sionna.layers.constellation import Alphabet
from sbps_sionna.layers.ops.evidence import Received
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.links.demapper import Candidates, candidates


@register
class ASKMapper(Layer):
    """Maps bit labels to the points of a shaped constellation, scaled to mean power 1.

    Args:
        dist: A ``Constellation`` or a ``TrainableConstellation``, or for the odd integers a
            ``Shaping`` or M probabilities. The symbols have mean power 1 under it.
        qam: Pair neighbouring symbols as the real and the imaginary part of one.
        labeling: ``"natural"`` or ``"gray"``. Left out, a constellation's own, or natural.

    Input:
        The m = log2(M) label bits of each symbol, ``(..., n, m)``, with the lowest level first.

    Output:
        Real symbols ``(..., n)``, or with ``qam`` complex ones ``(..., n/2)``.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import layers
    >>> labels = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
    >>> x = layers.ASKMapper(sbps.Shaping.uniform(4))(labels)
    >>> (x.numpy() * 5**0.5).round().tolist()
    [-3.0, -1.0, 1.0, 3.0]
    """

    _arguments = ("dist", "qam", "labeling")

    def __init__(
        self, dist: Any, qam: bool = False, labeling: str | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self._alphabet, self.qam = Alphabet(dist, labeling), validators.flag("qam", qam)
        self.dist, self.labeling = self._alphabet.saved, self._alphabet.fixed.labeling

    def call(self, labels: Tensor) -> Tensor:
        x = tensors.pick(self._alphabet.tensors()[0], self._alphabet.numbers(labels))
        return tensors.pair_up(x) if self.qam else x


@register
class ASKDemapper(NoiseLayer):
    """Computes exact logits from symbols in Gaussian noise, with the shaped prior in them.

    Args:
        dist: The same as the mapper's. Gradients reach a trainable one through both.
        snr_db: The SNR in dB for calls without ``no=``.
        labeling: ``"natural"`` or ``"gray"``. Left out, a constellation's own, or natural.
        logits_of: ``"bits"``, or ``"points"``, which :class:`Decoder` takes for every scheme.

    Input:
        Real symbols ``y``, ``(..., n)``, or complex ones ``(..., n/2)``; or an equaliser's pair
        ``(y, no_eff)``. ``no=`` overrides the SNR with a noise variance.
        For bits, ``known=`` gives the j lowest of each label, ``(..., n, j)``. Each level is then
        conditioned on the known bits below it.

    Output:
        ln(P(1)/P(0)) of each label bit, ``(..., n, m)``, clipped at 30,000; or the log posterior
        of each point, ``(..., n, M)``.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import layers
    >>> demapper = layers.ASKDemapper(sbps.Shaping.uniform(4), snr_db=20)
    >>> logits = demapper(np.array([-3.0, -1.0, 1.0, 3.0]) / 5**0.5)
    >>> (logits.numpy() > 0).astype(int).tolist()
    [[0, 0], [1, 0], [0, 1], [1, 1]]
    """

    _arguments = ("dist", "snr_db", "labeling", "logits_of")

    def __init__(
        self,
        dist: Any,
        snr_db: float | None = None,
        labeling: str | None = None,
        logits_of: str = "bits",
        **kwargs: Any,
    ) -> None:
        super().__init__(snr_db, **kwargs)
        self._alphabet = Alphabet(dist, labeling)
        self.dist, self.labeling = self._alphabet.saved, self._alphabet.fixed.labeling
        self.logits_of = validators.choice("logits_of", logits_of, ("bits", "points"))

    def call(self, inputs: Any, no: Tensor = None, known: Tensor = None) -> Tensor:
        y, no = self._observe(inputs, no)
        own, tables, received = self._alphabet.fixed, self._alphabet.tensors(), Received(y, no)
        if self.logits_of == "points":
            if known is not None:
                raise ValueError("known must be left out with logits_of='points'; got some bits")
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
            indices = candidates(own, level, used).indices
            points, prior = (tf.gather(table, indices) for table in tables)
            logits.append(received.logits(level, Candidates(points, prior, indices), value))
        return tf.stack(logits, axis=-1)
