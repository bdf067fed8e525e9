"""A distribution held as weights, and the constellation that follows it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from sbps_sionna._base import validators
from sbps_sionna._constellations.shaping import Shaping, ask_points, source_table
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._differentiable.trainable import starting_angles
from sbps_sionna.layers import xp
from sbps_sionna.layers.base import Layer, register


@register
class TrainableShaping(Layer):
    """The probabilities p of sign-bit shaping as weights, in a layer that gives their pmf.

    The weights are angles with p = sin(angle)^2, so that p stays in [0, 1] and can reach both ends.
    :class:`InformationLoss` shows the chain that trains them.

    Args:
        order: M, the number of ASK points.
        steps: The number of distinct probabilities; len(p), or else 2, if left out.
        p: The probabilities of the outer points where training starts; uniform if left out.

    Input:
        Any rows ``(..., size)``. Their values are not used.

    Output:
        The pmf once for each row, ``(..., M)``.

    >>> import numpy as np
    >>> pmf = TrainableShaping(4, p=[0.2])(np.zeros((1, 1)))
    >>> pmf.numpy().astype(float).round(3).tolist()
    [[0.1, 0.4, 0.4, 0.1]]
    """

    _arguments = ("order", "steps", "p")

    def __init__(
        self, order: int, steps: int | None = None, p: Sequence[float] | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.order = validators.order(order)
        start = starting_angles(self.order, steps, p)
        self.steps = len(start)
        self._weight("angles", start, True)

    @property
    def shaping(self) -> Shaping:
        """The present distribution, ready for ``design_link(order, p=shaping.p)``."""
        return Shaping(self.order, np.sin(self.angles.numpy().astype(float)) ** 2)

    @property
    def p(self) -> tuple[float, ...]:
        """The present probabilities of the outer points, outermost first."""
        return self.shaping.p

    def call(self, rows: Tensor) -> Tensor:
        rows = tensors.real(xp, "the input", rows, None)
        # A product and not a gather, whose gradient would be sparse.
        sources = np.eye(self.steps, dtype=np.float32)[source_table(self.order, self.steps)]
        angles = tf.reduce_sum(self.angles * sources[: self.order // 4], axis=1)
        negative = tf.concat([tf.sin(angles), tf.cos(angles)[::-1]], 0) ** 2 * (2 / self.order)
        return tf.zeros_like(rows[..., :1]) + tf.concat([negative, negative[::-1]], 0)


@register
class TrainableMapper(Layer):
    """Scales the M points of ASK to mean power 1 under a pmf that is being trained.

    The scale is differentiable, so the gradient knows what a change of p costs in power.

    Input:
        A pmf ``(..., M)``, as :class:`TrainableShaping` gives it.

    Output:
        All M points in rising order, ``(..., M)``.

    >>> import numpy as np
    >>> points = TrainableMapper()(np.array([0.1, 0.4, 0.4, 0.1]))
    >>> points.numpy().astype(float).round(2).tolist()
    [-1.86, -0.62, 0.62, 1.86]
    """

    def call(self, pmf: Tensor) -> Tensor:
        pmf = tensors.real(xp, "pmf", pmf, None)
        points = ask_points(validators.order(pmf.shape[-1])).astype(np.float32)
        return points * tf.math.rsqrt(tf.reduce_sum(pmf * points**2, axis=-1, keepdims=True))
