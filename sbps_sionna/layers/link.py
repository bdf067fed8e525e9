"""A whole link, in the form that Sionna's ``sim_ber`` calls."""

from typing import Any

import keras
import numpy as np
import tensorflow as tf
from sionna.phy.mapping import BinarySource

from sbps_sionna import validators
from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import Layer, register
from sbps_sionna.layers.channels import as_channel
from sbps_sionna.layers.coding import Decoder
from sbps_sionna.layers.receivers import call_demapper
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.layers.transceiver import Receiver, Transmitter
from sbps_sionna.links.design import LinkDesign, own_channel, payload_link
from sbps_sionna.links.native import check_demapper


@register
class Link(Layer):
    """A whole link that sends random bits over a channel, in the form that ``sim_ber`` calls.

    Args:
        design: The link, from ``design_link``.
        channel: ``"awgn"``, ``"rayleigh"``, an ``abc.Channel``, or a layer called as
            ``channel(x, no=)``; the design's own if left out.
        qam: Send pairs of symbols as one complex symbol; as in the design if left out.
        engine: ``"sionna"`` for Sionna's blocks, the default where the design can run on them, or
            ``"native"`` for this package's compiled kernels.
        demapper: A layer in place of the link's demapper, such as a trained receiver. It gives
            logits as :class:`Decoder` takes them.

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
        demapper: keras.Layer | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        check_demapper(payload_link(design), demapper)
        if not isinstance(demapper, keras.Layer | None):
            raise ValueError(f"demapper must be a Keras layer; got {validators.show(demapper)}")
        self.transmitter = Transmitter(design, qam, engine)
        self.channel = as_channel(own_channel(design) if channel is None else channel)
        self.demapper, inner = demapper, [self.transmitter, self.channel]
        if demapper is None:
            self.receiver = Receiver(design, None, qam, engine)
        else:
            self.receiver = Decoder(design, engine=engine)
            inner.append(demapper)
        self.design, self.qam, self.engine = design, self.transmitter.qam, self.receiver.engine
        self.supports_jit = all(
            getattr(one, "supports_jit", False) for one in (*inner, self.receiver)
        )
        self._source = BinarySource(precision="single")

    def call(self, batch_size: Tensor, ebno_db: Tensor) -> tuple[Tensor, Tensor]:
        if tf.executing_eagerly():
            batch_size = validators.integer("batch_size", np.asarray(batch_size), 1)
        ebno_db = tensors.real("ebno_db", ebno_db)
        tensors.require(tf.math.is_finite(ebno_db), ebno_db, "ebno_db must be a finite number")
        no = 10 ** (-ebno_db / 10) / (2 * self.design.rate)
        bits = self._source([tf.cast(batch_size, tf.int32), self.design.k])
        output = self.channel(self.transmitter(bits), no=no)
        if self.demapper is None:
            return bits, self.receiver(output, no=no)
        return bits, self.receiver(call_demapper(self.demapper, output, no))
