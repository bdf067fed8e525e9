"""A whole link, in the form that Sionna's ``sim_ber`` calls."""

from typing import Any

import numpy as np
import tensorflow as tf
from sionna.phy.mapping import BinarySource

from sbps_sionna import validators
from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import Layer, register
from sbps_sionna.layers.channels import as_channel
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.layers.transceiver import Receiver, Transmitter
from sbps_sionna.links.design import LinkDesign, own_channel, payload_link


@register
class Link(Layer):
    """``link(batch_size, ebno_db)`` sends random bits, and gives ``(bits, bits_hat)``.

    Args:
        design: The link. Its SNR is 2 * rate * Eb/N0.
        channel: ``"awgn"``, ``"rayleigh"``, an ``abc.Channel``, or a layer called as
            ``channel(x, no=)``; the design's own if left out.
        qam: Send pairs of symbols as one complex symbol; as in the design if left out.
        engine: ``"sionna"``, the default where the design can run on it, or ``"native"``.
    """

    _arguments = ("design", "channel", "qam", "engine")

    def __init__(
        self,
        design: LinkDesign,
        channel: Any = None,
        qam: bool | None = None,
        engine: str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        payload_link(design)
        qam = design.qam if qam is None else qam
        self.transmitter = Transmitter(design, qam, engine)
        self.channel = as_channel(own_channel(design) if channel is None else channel)
        self.receiver = Receiver(design, None, qam, engine)
        self.design, self.qam, self.engine = design, self.receiver.qam, self.receiver.engine
        self.supports_jit = self.receiver.supports_jit and getattr(
            self.channel, "supports_jit", False
        )
        self._source = BinarySource(precision="single")

    def call(self, batch_size: Tensor, ebno_db: Tensor) -> tuple[Tensor, Tensor]:
        if tf.executing_eagerly():
            batch_size = validators.integer("batch_size", np.asarray(batch_size), 1)
        ebno_db = tensors.real("ebno_db", ebno_db)
        tensors.require(tf.math.is_finite(ebno_db), ebno_db, "ebno_db must be a finite number")
        no = 10 ** (-ebno_db / 10) / (2 * self.design.rate)
        bits = self._source([tf.cast(batch_size, tf.int32), self.design.k])
        return bits, self.receiver(self.channel(self.transmitter(bits), no=no), no=no)
