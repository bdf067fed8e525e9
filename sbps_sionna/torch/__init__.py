"""Blocks for Sionna 2, with the names, arguments and shapes of the Keras layers.

Each also takes Sionna's ``precision=`` and ``device=``. Importing this loads PyTorch.

In the shapes, k is the information bits of a block, n its real symbols, M the number of ASK points,
and m = log2(M) the bits of a label. ``no`` is the noise variance 1/SNR of a real or complex symbol.
"""

from sbps_sionna.torch import runtime  # noqa: F401

# isort: split
from sbps_sionna.torch.base import set_snr
from sbps_sionna.torch.shells import (
    AWGN,
    MIMO,
    OFDM,
    ASKDemapper,
    ASKMapper,
    Decoder,
    Dematcher,
    Encoder,
    Fiber,
    InformationDensity,
    InformationLoss,
    Link,
    Matcher,
    MultilevelEncoder,
    MultistageDecoder,
    NeuralDemapper,
    PUSCHReceiver,
    PUSCHTransmitter,
    RateLoss,
    Rayleigh,
    Receiver,
    SaturatingAmplifier,
    SignBitDeshaper,
    SignBitShaper,
    SignBitSource,
    TrainableConstellation,
    TrainableMapper,
    TrainableShaping,
    Transmitter,
)

__all__ = [
    "AWGN",
    "MIMO",
    "OFDM",
    "ASKDemapper",
    "ASKMapper",
    "Decoder",
    "Dematcher",
    "Encoder",
    "Fiber",
    "InformationDensity",
    "InformationLoss",
    "Link",
    "Matcher",
    "MultilevelEncoder",
    "MultistageDecoder",
    "NeuralDemapper",
    "PUSCHReceiver",
    "PUSCHTransmitter",
    "RateLoss",
    "Rayleigh",
    "Receiver",
    "SaturatingAmplifier",
    "SignBitDeshaper",
    "SignBitShaper",
    "SignBitSource",
    "TrainableConstellation",
    "TrainableMapper",
    "TrainableShaping",
    "Transmitter",
    "set_snr",
]
