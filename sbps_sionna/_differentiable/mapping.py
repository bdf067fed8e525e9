"""From labels to symbols of unit power, and from received symbols to logits."""

from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._constellations.constellation import Constellation, real_factor, sionna_order
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.alphabet import Alphabet
from sbps_sionna._differentiable.base import Layer, NoiseLayer
from sbps_sionna._differentiable.draws import Draws
from sbps_sionna._differentiable.receivers import NeuralDemapper
from sbps_sionna._differentiable.tensors import Tensor

# Labels that follow the pmf exceed its power by this many standard deviations once in some thousand
# batches. Those that were just drawn get twice as much, so that their gradient has no bias.
_CHANCE = 3.5


def _within_power(xp: Any, x: Tensor, parts: Tensor, prior: Tensor, is_drawn: bool) -> Tensor:
    """Labels that do not follow the pmf must not get more power than ones that do.

    A batch that is as short as a table of the points is left alone.
    """
    order, dimension = parts.shape[-2:]
    count = xp.clip(xp.sum(xp.zeros_like(x) + 1), 1.0)
    variances = xp.sum(xp.exp(prior) * (xp.mean(parts * parts, -1) - 1) ** 2, -1)
    deviation = xp.sqrt(xp.stop_gradient(xp.mean(variances)) * dimension / count)
    allowed = 1 + _CHANCE * (1 + is_drawn) * deviation
    excess = xp.where(count > 2 * order * dimension, xp.sum(x * x) / count / allowed, 1.0)
    return x / xp.sqrt(xp.clip(excess, 1.0))


class ASKMapper(Layer):
    """Maps bit labels to the points of a shaped constellation, scaled to mean power 1.

    Args:
        dist: A ``Constellation`` or a ``TrainableConstellation``, or for the odd integers a
            ``Shaping`` or M probabilities. The symbols have mean power 1 under it.
        qam: Pair neighbouring symbols as the real and the imaginary part of one.
        labeling: ``"natural"`` or ``"gray"``. Left out, a constellation's own, or natural.

    Input:
        The m = log2(M) label bits of each symbol, ``(..., n, m)``, with the lowest level first.
        ``points=`` and ``pmf=`` take the place of those of ``dist``, and pass gradients. Each is
        ``(M,)``, or ``(..., M)`` for one set an example, and the points may have any scale.

    Output:
        Real symbols ``(..., n)``, or with ``qam`` complex ones ``(..., n/2)``. A complex
        constellation gives one complex symbol a label. If the points or the pmf can train, a batch
        whose power is further above 1 than chance explains is scaled down to that limit.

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
        own = self._alphabet = self._make(Alphabet, dist, labeling)
        self.dist, self.labeling = own.saved(), own.fixed.labeling
        self.qam = validators.flag("qam", qam) or own.dimension == 2

    def call(self, labels: Tensor, points: Tensor = None, pmf: Tensor = None) -> Tensor:
        own = self._alphabet
        if own.draws:
            own.draws.mapped()
        elif pmf is None:
            Draws.mapped_elsewhere()
        numbers = own.numbers(own.bits(labels))
        parts, prior = own.tensors(numbers, points, pmf)
        x = own.symbols(numbers, parts)
        if own.draws or points is not None or pmf is not None:
            x = _within_power(self.xp, x, parts, prior, bool(own.draws and not own.draws.holds_p))
        return tensors.pair_up(self.xp, x) if self.qam else x


class ASKDemapper(NoiseLayer):
    """Computes exact logits from symbols in Gaussian noise, with the shaped prior in them.

    Args:
        dist: The same as the mapper's. Gradients reach a trainable one through both.
        snr_db: The SNR in dB for calls without ``no=``.
        labeling: ``"natural"`` or ``"gray"``. Left out, a constellation's own, or natural.
        logits_of: ``"bits"``, or ``"points"``, which :class:`Decoder` takes for every scheme.

    Input:
        Real symbols ``y``, ``(..., n)``, or complex ones ``(..., n/2)``; or an equaliser's pair
        ``(y, no_eff)``. ``no=`` overrides the SNR with a noise variance. ``points=`` and ``pmf=``
        are as for the mapper.
        For bits, ``known=`` gives the j lowest of each label, ``(..., n, j)``. Each level is then
        conditioned on the known bits below it.

    Output:
        ln(P(1)/P(0)) of each label bit, ``(..., n, m)``, clipped at 30,000; or the log posterior
        of each point, ``(..., n, M)``. A complex constellation gives a row a complex symbol.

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
        own = self._alphabet = self._make(Alphabet, dist, labeling)
        self.dist, self.labeling = own.saved(), own.fixed.labeling
        self.logits_of = validators.choice("logits_of", logits_of, ("bits", "points"))

    def call(
        self,
        inputs: Any,
        no: Any = None,
        known: Tensor = None,
        points: Tensor = None,
        pmf: Tensor = None,
    ) -> Tensor:
        xp, own = self.xp, self._alphabet
        metrics = own.metrics(*tensors.as_real(xp, *self._observe(inputs, no)), points, pmf)
        if self.logits_of == "points":
            if known is not None:
                raise ValueError("known must be left out with logits_of='points'; got some bits")
            return xp.log_softmax(metrics, -1)
        if known is not None:
            known, rows = tensors.integers(xp, "known", known, None), tuple(metrics.shape[:-1])
            batch = tuple(known.shape[:-1])
            fits = len(batch) == len(rows) and not tensors.sizes_differ(rows, batch)
            if not fits or known.shape[-1] > own.m:
                raise ValueError(
                    f"known must have the shape {rows} of the points, then at most {own.m} bits; "
                    f"got {tuple(known.shape)}"
                )
        return own.bit_logits(metrics, known)


def check_demapper(link: Constellation, demapper: Any) -> None:
    """Refuse one of the package's demappers whose logits a link would misread."""
    if not isinstance(demapper, ASKDemapper | NeuralDemapper):
        return
    given = demapper._alphabet.fixed
    kind = demapper.logits_of if isinstance(demapper, ASKDemapper) else "points"
    own = real_factor(given) if link.dimension == 1 else given
    if own is not given and kind == "points":
        is_misread = (sionna_order(given) != np.arange(given.order)).any()
    else:
        is_alike = own.order != link.order or np.array_equal(own.labels, link.labels)
        is_misread = kind == "bits" and not is_alike
    if is_misread:
        raise ValueError(
            f"the demapper must have the link's {link.labeling} labels, on points in the link's "
            f"order; got {given.labeling} ones. Give it design.constellation"
        )
