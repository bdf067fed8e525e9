"""The small networks inside the trainable receivers. They start alike in every framework."""

from typing import Any

import numpy as np

from sbps_sionna._differentiable.base import Layer
from sbps_sionna._differentiable.tensors import Tensor

HIDDEN = 32
# Each component's width at the start, against the nominal noise, and its share.
_WIDTHS, _SHARES = (1.0, 2.0, 10.0), (0.6, 0.3, 0.1)


class Dense(Layer):
    """Its weights start with the deviation ``spread``, and if that is not 0 its offsets with 1."""

    kernel: Tensor
    bias: Tensor

    def __init__(self, inputs: int, outputs: int, spread: float = 0.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        rng = np.random.default_rng([inputs, outputs])
        self._weight("kernel", rng.normal(0, spread, (inputs, outputs)), True)
        self._weight("bias", rng.normal(0, bool(spread), outputs), True)

    def call(self, x: Tensor) -> Tensor:
        return self.xp.dot(x, self.kernel) + self.bias


class MixtureDensity(Layer):
    """A mixture density network: from a real point, the Gaussian mixture that its outputs follow.

    It takes the point's position, not its number, so it stays valid while p moves the points.
    """

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.hidden = self._make(Dense, 1, HIDDEN, 1.0)
        self.mixture = self._make(Dense, HIDDEN, 3 * len(_WIDTHS))
        self._keep(_widths=np.log(_WIDTHS), _shares=np.log(_SHARES))
        self._widths: Tensor
        self._shares: Tensor

    def log_likelihood(self, y: Any, x: Tensor, no: Tensor) -> Tensor:
        """The model's ln p(y|x), with the signature of a channel's."""
        xp, (y, no) = self.xp, y if isinstance(y, list | tuple) else (y, no)
        outputs = self.mixture(xp.tanh(self.hidden(x[..., None])) / 8)
        widths = outputs[..., 1::3] + self._widths
        shares = xp.log_softmax(outputs[..., 2::3] + self._shares, -1)
        errors = ((y - x)[..., None] - outputs[..., 0::3]) * xp.exp(-widths)
        return xp.logsumexp(shares - widths - errors * errors / (2 * no[..., None]), -1)
