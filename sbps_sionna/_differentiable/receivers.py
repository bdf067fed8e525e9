"""Receivers for channels on which the Gaussian demapper is not exact."""

import math
from typing import Any

import numpy as np

from sbps_sionna._constellations.constellation import sionna_order
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.alphabet import Alphabet
from sbps_sionna._differentiable.base import NoiseLayer
from sbps_sionna._differentiable.networks import HIDDEN, Dense
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.channels.symbols import LEAST_NO

_FEATURES = 4
# Functions of a point's position are sums of 1, x and bumps at these places.
_BUMPS, _BUMP_WIDTH = np.linspace(-3, 3, 13), 0.5
_BASIS = 2 + len(_BUMPS)
# The network's outputs are scaled down, so that one optimiser step moves them less than the noise.
_OUTPUT_SCALE = 0.1
# At the start, outliers are 10 times as wide as the noise and e^-9 as likely at its centre.
_OUTLIERS = (-9.0, math.log(10))
_FARTHEST, _MOST_NO = 100.0, 1e6


class NeuralDemapper(NoiseLayer):
    """A trainable demapper, for channels on which the Gaussian one is not exact.

    It starts as the Gaussian demapper with the shaped prior. From a received symbol and its
    noise level, a small network then says how far each point has moved and how wide its noise
    is. It reads the points' positions, so it stays valid while they train. It has no memory
    beyond one real or complex symbol.

    Args:
        dist: The mapper's constellation of M points, trainable or fixed.
        snr_db: The SNR in dB for calls without ``no=``.

    Input:
        Real symbols ``y``, ``(..., n)``, or complex ones ``(..., n/2)``; or an equaliser's pair
        ``(y, no_eff)``. ``no=`` overrides the SNR with a noise variance. ``points=`` and ``pmf=``
        are as for the mapper.

    Output:
        The log posterior of each point, ``(..., n, M)``. A complex constellation gives a row a
        complex symbol.

    >>> import numpy as np
    >>> logits = NeuralDemapper([0.1, 0.4, 0.4, 0.1], snr_db=20)(np.array([-1.8, 0.7]))
    >>> bool(logits[0, 0] > -0.01), bool(logits[1, 2] > -0.01)
    (True, True)
    """

    _arguments = ("dist", "snr_db")
    outliers: Tensor
    _bumps: Tensor

    def __init__(self, dist: Any, snr_db: float | None = None, **kwargs: Any) -> None:
        super().__init__(snr_db, **kwargs)
        self._alphabet = self._make(Alphabet, dist)
        self.dist = self._alphabet.saved()
        self.first = self._make(Dense, _FEATURES, HIDDEN, 1.5 / _FEATURES**0.5)
        self.second = self._make(Dense, HIDDEN, HIDDEN, 1.5 / HIDDEN**0.5)
        self.last = self._make(Dense, HIDDEN + _FEATURES, 2 * _BASIS)
        self._weight("outliers", np.array(_OUTLIERS), True)
        self._keep(_bumps=_BUMPS)

    def _basis(self, places: Tensor) -> Tensor:
        xp, x = self.xp, places[..., None]
        bumps = xp.exp(-0.5 * ((x - self._bumps) / _BUMP_WIDTH) ** 2)
        return xp.concat([xp.zeros_like(x) + 1, x, bumps], -1)

    def _read(self, inputs: Any, no: Any) -> tuple[Tensor, Tensor, Tensor]:
        """Real symbols, their noise, and the network's features.

        Those are the symbol turned so that this part is the real one, which part, and the noise.
        """
        xp, (received, no) = self.xp, self._observe(inputs, no)
        y, no = tensors.as_real(xp, received, no)
        y, no = xp.clip(y, -_FARTHEST, _FARTHEST), xp.clip(no, LEAST_NO)
        other = part = xp.zeros_like(y)
        if xp.is_complex(received) or self._alphabet.dimension == 2:
            other = tensors.interleave(xp, y[..., 1::2], -y[..., 0::2])
            part = tensors.interleave(xp, part[..., 0::2] + 0.5, part[..., 0::2] - 0.5)
        noise = xp.clip(xp.log(no) / 5 + 1, -2.0, 2.0)
        return y, no, xp.stack([xp.clip(y, -4.0, 4.0), xp.clip(other, -4.0, 4.0), part, noise], -1)

    def _likelihoods(self, y: Tensor, no: Tensor, outputs: Tensor, places: Tensor) -> Tensor:
        """Of one part of each point."""
        xp, basis = self.xp, self.xp.turned(self._basis(places))
        shifts, widths = outputs[..., :_BASIS] @ basis, outputs[..., _BASIS:] @ basis
        widths = xp.clip(widths, -10.0, 10.0) * xp.cast_like(no < math.inf, no)[..., None]
        errors = (y[..., None] - places[..., None, :] - shifts) * xp.exp(-widths)
        distances = errors * errors * (0.5 / no)[..., None]
        wide = self.outliers[0] - distances * xp.exp(-2 * self.outliers[1])
        return wide + xp.softplus(-distances - wide) - widths

    def call(
        self, inputs: Any, no: Any = None, points: Tensor = None, pmf: Tensor = None
    ) -> Tensor:
        xp, span, (y, no, features) = self.xp, self._alphabet.dimension, self._read(inputs, no)
        state = xp.tanh(self.second(xp.tanh(self.first(features))))
        outputs = self.last(xp.concat([state, features], -1)) * _OUTPUT_SCALE
        parts, prior = self._alphabet.tensors(y, points, pmf)
        total = prior[..., None, :]
        for part in range(span):
            own = y[..., part::span], no[..., part::span], outputs[..., part::span, :]
            total = total + self._likelihoods(*own, parts[..., part])
        return xp.log_softmax(total, -1)


def calibrate(demapper: NeuralDemapper, x: Tensor, inputs: Any, no: Tensor) -> None:
    """Start from the least-squares fit to sent symbols ``x``, which takes any gain or phase."""
    xp, sent = demapper.xp, tensors.split_pairs(demapper.xp, x)
    y, no, features = demapper._read(inputs, no)
    columns = xp.to_numpy(xp.concat([demapper._basis(sent), features[..., 1:2]], -1))
    weights = np.minimum(xp.to_numpy(no).ravel(), _MOST_NO).astype(float) ** -0.5
    rows = columns.reshape(-1, _BASIS + 1) * weights[:, None]
    wanted = xp.to_numpy(y - sent).ravel() * weights
    fit = np.linalg.solve(rows.T @ rows + np.eye(_BASIS + 1), rows.T @ wanted)
    spread = max(np.median(np.abs(wanted - rows @ fit)) / 0.6745, 1e-3)  # as for a Gaussian
    kernel, bias = np.zeros((HIDDEN + _FEATURES, 2 * _BASIS)), np.zeros(2 * _BASIS)
    bias[:_BASIS], bias[_BASIS], kernel[HIDDEN + 1, 0] = fit[:-1], np.log(spread), fit[-1]
    xp.assign(demapper.last.kernel, kernel / _OUTPUT_SCALE)
    xp.assign(demapper.last.bias, bias / _OUTPUT_SCALE)


def logits_by_law(
    xp: Any, law: Any, seen: Any, no: Tensor, points: Tensor, prior: Tensor
) -> Tensor:
    """The points' logits from a ``log_likelihood``, and from ``y`` or ``(y, no_eff)``."""
    is_pair = isinstance(seen, list | tuple)
    y = tensors.symbols(xp, "y", seen[0] if is_pair else seen)
    seen = (y[..., None], tensors.noise(xp, seen[1], y)[..., None]) if is_pair else y[..., None]
    candidates = points[(None,) * (len(y.shape) - len(points.shape))][..., None, :]
    return prior[..., None, :] + law.log_likelihood(seen, candidates, no=no[..., None])


class LikelihoodDemapper(NoiseLayer):
    """The exact posterior on a channel that has a ``log_likelihood``.

    It is that of the constellation's points, or for square QAM of Sionna's ``(..., n/2, M^2)``.
    ``is_equalised`` says whether the channel returns ``(y, no_eff)``, which its law then takes.
    Left out, it does if that noise is no scalar.
    """

    _arguments = ("dist", "channel", "snr_db", "is_equalised")
    #: The two real points of each of Sionna's.
    _pairs: Tensor

    def __init__(
        self,
        dist: Any,
        channel: Any,
        snr_db: float | None = None,
        is_equalised: bool | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(snr_db, **kwargs)
        own = self._alphabet = self._make(Alphabet, dist)
        self.dist, self.channel, self.is_equalised = own.saved(), channel, is_equalised
        order = sionna_order(own.fixed) if own.dimension == 1 else np.zeros(0, int)
        self._keep(_pairs=np.stack(np.meshgrid(order, order, indexing="ij"), -1).reshape(-1, 2))

    def call(self, inputs: Any, no: Any = None) -> Tensor:
        xp, (y, noise) = self.xp, self._observe(inputs, no)
        is_pair = self.is_equalised
        if is_pair is None:
            is_pair = isinstance(inputs, list | tuple) and len(inputs[1].shape) > 0
        parts, prior = self._alphabet.tensors(y)
        if xp.is_complex(y) and self._alphabet.dimension == 1:
            parts, prior = (
                xp.take(parts[:, 0], self._pairs),
                xp.sum(xp.take(prior, self._pairs), -1),
            )
        points = (tensors.pair_up(xp, parts) if parts.shape[-1] == 2 else parts)[:, 0]
        seen, nominal = ((y, noise), self._noise(no, y)) if is_pair else (y, noise)
        return logits_by_law(xp, self.channel, seen, nominal, points, prior)
