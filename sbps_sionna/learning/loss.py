"""The training objective."""

from typing import Any

import keras
import tensorflow as tf

from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.layers import xp
from sbps_sionna.layers.base import register


@register
class InformationLoss(keras.losses.Loss):
    """The Keras loss that maximises the information which :class:`InformationDensity` samples.

    Args:
        name: The loss's name in Keras.

    Input:
        Targets, and the output ``(..., M, 2)`` of :class:`InformationDensity`. The targets are not
        used, but ``fit`` wants some: pass the model's input again.

    Output:
        Minus the sampled information in bits a real symbol, by default as the mean over all rows.

    >>> import numpy as np
    >>> from sbps_sionna import learning
    >>> rows = np.zeros((8, 1))
    >>> pmf = learning.TrainableShaping(4)(rows)
    >>> samples = learning.InformationDensity(snr_db=40)([learning.TrainableMapper()(pmf), pmf])
    >>> round(float(learning.InformationLoss()(rows, samples)), 3)
    -2.0
    """

    def __init__(self, name: str = "information_loss", **kwargs: Any) -> None:
        super().__init__(name=name, **kwargs | {"dtype": "float32"})

    def call(self, y_true: Tensor, y_pred: Tensor) -> Tensor:
        samples = tensors.real(xp, "the information density", y_pred, None, 2)
        return -tf.reduce_sum(samples[..., 0] * samples[..., 1], axis=-1)
