"""``InformationLoss`` as Keras's ``compile`` takes it."""

from typing import Any

import keras

from sbps_sionna._differentiable import density
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.layers import xp
from sbps_sionna.layers.base import register


@register
class InformationLoss(keras.losses.Loss):
    __doc__ = density.InformationLoss.__doc__

    def __init__(self, name: str = "information_loss", **kwargs: Any) -> None:
        super().__init__(name=name, **kwargs | {"dtype": "float32"})

    def call(self, y_true: Tensor, y_pred: Tensor) -> Tensor:
        return density.minus_information(xp, y_pred)
