"""Trainable shaping. Importing this loads TensorFlow.

``TrainableConstellation`` and ``RateLoss`` make the link's own layers train, on any channel.
``TrainableShaping``, ``TrainableMapper``, ``InformationDensity`` and ``InformationLoss`` are a
chain of their own for real, memoryless channels, which sends every point in place of drawn ones.
No rate here comes from the quadrature, so each checks the other.
"""

from sbps_sionna.layers import runtime  # noqa: F401
from sbps_sionna.layers.shells import RateLoss, TrainableConstellation
from sbps_sionna.learning.demappers import NeuralDemapper
from sbps_sionna.learning.density import InformationDensity
from sbps_sionna.learning.loss import InformationLoss
from sbps_sionna.learning.trainable import TrainableMapper, TrainableShaping

__all__ = [
    "InformationDensity",
    "InformationLoss",
    "NeuralDemapper",
    "RateLoss",
    "TrainableConstellation",
    "TrainableMapper",
    "TrainableShaping",
]
