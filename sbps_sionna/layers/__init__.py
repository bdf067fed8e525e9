"""Keras 3 layers around Sionna's blocks. Importing this loads TensorFlow.

Every layer takes any batch axes, computes in float32 under any dtype policy, and saves to
``.keras``. Bits are floats along the last axis; a label has its lowest level first.

In the shapes, k is the information bits of a block, n its real symbols, M the number of ASK points,
and m = log2(M) the bits of a label. ``no`` is the noise variance 1/SNR of a real or complex symbol.
"""

from sbps_sionna.layers import runtime  # noqa: F401

# isort: split
from sbps_sionna.layers.base import set_snr
from sbps_sionna.layers.shells import (
    AWGN,
    MIMO,
    OFDM,
    ASKDemapper,
    ASKMapper,
    Decoder,
    Dematcher,
    Encoder,
    Fiber,
    Link,
    Matcher,
    MultilevelEncoder,
    MultistageDecoder,
    PUSCHReceiver,
    PUSCHTransmitter,
    Rayleigh,
    Receiver,
    SaturatingAmplifier,
    SignBitDeshaper,
    SignBitShaper,
    SignBitSource,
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
    "Link",
    "Matcher",
    "MultilevelEncoder",
    "MultistageDecoder",
    "PUSCHReceiver",
    "PUSCHTransmitter",
    "Rayleigh",
    "Receiver",
    "SaturatingAmplifier",
    "SignBitDeshaper",
    "SignBitShaper",
    "SignBitSource",
    "Transmitter",
    "set_snr",
]
