"""Trainable shaping: Keras layers under Sionna 1.2, and PyTorch blocks under Sionna 2.

``TrainableConstellation`` and ``RateLoss`` make the link's own layers train, on any channel.
``TrainableShaping``, ``TrainableMapper``, ``InformationDensity`` and ``InformationLoss`` use the
same parts to send every point in place of drawn ones, on real, memoryless channels. No rate here
comes from the quadrature, so each checks the other.
"""

from sbps_sionna._base.frameworks import shells_for as _shells_for

_shells = _shells_for()
InformationDensity = _shells.InformationDensity
InformationLoss = _shells.InformationLoss
NeuralDemapper = _shells.NeuralDemapper
RateLoss = _shells.RateLoss
TrainableConstellation = _shells.TrainableConstellation
TrainableMapper = _shells.TrainableMapper
TrainableShaping = _shells.TrainableShaping

__all__ = [
    "InformationDensity",
    "InformationLoss",
    "NeuralDemapper",
    "RateLoss",
    "TrainableConstellation",
    "TrainableMapper",
    "TrainableShaping",
]
