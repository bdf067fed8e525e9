"""A channel as a user would build it from Sionna's blocks."""

import keras
import tensorflow as tf
from sionna.phy.channel import FlatFadingChannel
from sionna.phy.mimo import lmmse_equalizer


class FlatMimo(keras.Layer):
    """Sends symbols four at a time, each four over a new channel matrix."""

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.fading = FlatFadingChannel(4, 8, return_channel=True)

    def call(self, x, no):
        y, h = self.fading(tf.reshape(x, [-1, 4]), no)
        x_hat, no_eff = lmmse_equalizer(y, h, tf.cast(no, x.dtype) * tf.eye(8, dtype=x.dtype))
        return tf.reshape(x_hat, tf.shape(x)), tf.reshape(no_eff, tf.shape(x))
