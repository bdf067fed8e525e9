"""A whole link, in the form that Sionna's ``sim_ber`` calls."""

import math
from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Bits
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.adapters import LayerDemapper, call_demapper
from sbps_sionna._differentiable.base import Layer
from sbps_sionna._differentiable.channels import HostChannel, channel_layer
from sbps_sionna._differentiable.mapping import check_demapper
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._differentiable.transceiver import Decoder, Receiver, Transmitter
from sbps_sionna._links.chain import Chain, format_of
from sbps_sionna._links.design import LinkDesign, own_channel, payload_chain
from sbps_sionna._links.media import demapper_for
from sbps_sionna._links.medium import Medium
from sbps_sionna.channels.observation import Observation, as_observation, checked_observation
from sbps_sionna.demappers.base import as_demapper, parameters_of
from sbps_sionna.demappers.gaussian import Gaussian


def _demapped(chain: Chain, medium: Medium, *arrays: np.ndarray) -> Bits:
    """The payloads that a NumPy demapper and the native decoder find in an observation."""
    seen = checked_observation(Observation(*arrays), 0, len(arrays[0]))
    return chain.decode(medium.evidence(seen, format_of(chain))).bits


class Link(Layer):
    """A whole link that sends random bits over a channel, in the form that ``sim_ber`` calls.

    Args:
        design: The link, from ``design_link``.
        channel: ``"awgn"``, ``"rayleigh"``, an ``abc.Channel``, or a layer called as
            ``channel(x, no=)``; the design's own if left out.
        qam: Send pairs of symbols as one complex symbol; as in the design if left out.
        engine: ``"native"``, this package's compiled kernels. Keras also has ``"sionna"`` for
            Sionna's blocks, which is its default where the design can run on them.
        demapper: A layer in place of the Gaussian demapper, such as a trained receiver, or a NumPy
            one as for ``simulate``. Left out, it is the design's own on the design's channel.

    Input:
        ``batch_size``, the number of blocks, and ``ebno_db``, Eb/N0 in dB. The SNR is
        2 * rate * Eb/N0.

    Output:
        The pair ``(bits, bits_hat)`` of the sent and the decoded bits, each ``(batch_size, k)``.

    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import layers
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> bits, bits_hat = layers.Link(design, engine="native")(5, 25.0)
    >>> tuple(bits.shape), bits.numpy().tolist() == bits_hat.numpy().tolist()
    ((5, 100), True)
    """

    _arguments = ("design", "channel", "qam", "engine", "demapper")

    def __init__(
        self,
        design: LinkDesign,
        channel: Any = None,
        qam: bool | None = None,
        engine: str | None = None,
        demapper: Any = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        chain, channel = payload_chain(design), own_channel(design) if channel is None else channel
        demapper = demapper_for(design, channel, demapper)
        demapper = demapper.wrapped if isinstance(demapper, LayerDemapper) else demapper
        part = Gaussian() if demapper is None else as_demapper(demapper)
        if part is not None and type(part) is not Gaussian:
            engine = validators.choice(
                "engine, beside a NumPy demapper,", engine or "native", ["native"]
            )
        self.transmitter = self._make(Transmitter, design, qam, engine)
        self.design, self.qam, self.demapper = design, self.transmitter.qam, demapper
        self.channel, self._k, self._rate = channel_layer(self, channel), design.k, design.rate
        if isinstance(self.channel, HostChannel):
            self.channel.prepare(design.n, self.qam)
        self._host = self._takes = None
        self.receiver: Any = None
        if part is None:
            check_demapper(chain.constellation, demapper)
            self.receiver = self._make(Decoder, design, engine=engine)
            self._takes, self._format = frozenset(parameters_of(demapper)), format_of(chain)
        elif type(part) is Gaussian:
            self.receiver = self._make(Receiver, design, None, self.qam, engine)
        else:
            self._host = self.xp.Host(_demapped, chain, Medium(design.n, self.qam, demapper=part))
        inner = self.transmitter, self.channel, self.receiver, *[demapper] * (part is None)
        self.engine = self.transmitter.engine
        self.supports_jit = all(getattr(one, "supports_jit", False) for one in inner)

    def call(self, batch_size: Any, ebno_db: Any) -> tuple[Tensor, Tensor]:
        xp = self.xp
        if xp.is_eager():
            batch_size = validators.integer("batch_size", xp.unwrapped(batch_size), 1)
        bits = xp.random_bits(self, batch_size, self._k)
        x = self.transmitter(bits)
        ebno_db = xp.cast_like(tensors.real(xp, "ebno_db", xp.beside(ebno_db, x)), xp.real(x))
        xp.require(abs(ebno_db) < math.inf, ebno_db, "ebno_db must be a finite number")
        no = 10 ** (-ebno_db / 10) / (2 * self._rate)
        seen = as_observation(self.channel(x, no=no), no)
        if self._host is not None:
            arrays = [xp.beside(one, x) for one in seen if one is not None]
            bits_hat = self._floats(self._host(arrays, len(seen.y.shape) - 1, [self._k], xp.BYTE))
        elif self._takes is not None:
            constellation = self._format.constellation
            bits_hat = self.receiver(
                call_demapper(xp, self.demapper, self._takes, seen, constellation)
            )
        else:
            bits_hat = self.receiver(seen)
        return self._floats(bits), bits_hat
