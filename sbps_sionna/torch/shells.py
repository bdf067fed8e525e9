"""The shared layers as blocks for Sionna 2."""

from typing import Any

from sbps_sionna._differentiable import (
    alphabet,
    channels,
    density,
    fiber,
    link,
    mapping,
    matching,
    multilevel,
    networks,
    pusch,
    radio,
    rate,
    receivers,
    shaping,
    soft,
    trainable,
    transceiver,
)
from sbps_sionna.torch.base import Block


def _shell(shared: Any) -> Any:
    return Block._shell(shared, __name__)


AWGN = _shell(channels.AWGN)
Rayleigh = _shell(channels.Rayleigh)
SaturatingAmplifier = _shell(channels.SaturatingAmplifier)
HostChannel = _shell(channels.HostChannel)
Fiber = _shell(fiber.Fiber)
OFDM = _shell(radio.OFDM)
MIMO = _shell(radio.MIMO)
TrainableConstellation = _shell(trainable.TrainableConstellation)
ASKMapper = _shell(mapping.ASKMapper)
ASKDemapper = _shell(mapping.ASKDemapper)
RateLoss = _shell(rate.RateLoss)
Dense = _shell(networks.Dense)
MixtureDensity = _shell(networks.MixtureDensity)
NeuralDemapper = _shell(receivers.NeuralDemapper)
LikelihoodDemapper = _shell(receivers.LikelihoodDemapper)
TrainableShaping = _shell(density.TrainableShaping)
TrainableMapper = _shell(density.TrainableMapper)
InformationDensity = _shell(density.InformationDensity)
InformationLoss = _shell(density.InformationLoss)
Matcher = _shell(matching.Matcher)
Dematcher = _shell(matching.Dematcher)
SignBitSource = _shell(shaping.SignBitSource)
SignBitShaper = _shell(shaping.SignBitShaper)
SignBitDeshaper = _shell(shaping.SignBitDeshaper)
MultilevelEncoder = _shell(multilevel.MultilevelEncoder)
MultistageDecoder = _shell(multilevel.MultistageDecoder)
Transmitter = _shell(transceiver.Transmitter)
Receiver = _shell(transceiver.Receiver)
Encoder = _shell(transceiver.Encoder)
Decoder = _shell(transceiver.Decoder)
Link = _shell(link.Link)
PUSCHTransmitter = _shell(pusch.PUSCHTransmitter)
PUSCHReceiver = _shell(pusch.PUSCHReceiver)
Alphabet = _shell(alphabet.Alphabet)
Hearing = _shell(soft.Hearing)
Beliefs = _shell(soft.Beliefs)
SoftDecoder = _shell(soft.SoftDecoder)
