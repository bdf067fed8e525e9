"""Four streams over a flat-fading channel with eight receive antennas, as a channel layer."""

import keras
import tensorflow as tf
from sionna.phy.channel import FlatFadingChannel
from sionna.phy.mimo import lmmse_equalizer

import sbps_sionna as sbps


class FlatMimo(keras.Layer):
    """Sends symbols four at a time, each four over a new channel matrix."""

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.fading = FlatFadingChannel(4, 8, return_channel=True)

    def call(self, x, no):
        y, h = self.fading(tf.reshape(x, [-1, 4]), no)
        x_hat, no_eff = lmmse_equalizer(y, h, tf.cast(no, x.dtype) * tf.eye(8, dtype=x.dtype))
        return tf.reshape(x_hat, tf.shape(x)), tf.reshape(no_eff, tf.shape(x))


def main(n=1024, bler=1e-2, blocks=1000, snr_db=10.5):
    errors = {}
    for name, p in (("shaped", [0.1, 0.3]), ("unshaped", [0.5])):
        design = sbps.design_link(16, rate=2.5, n=n, bler=bler, p=p, scheme="ldpc")
        mimo = FlatMimo(name="4x8 LMMSE")
        results = sbps.simulate(
            design, snr_db, channel=mimo, qam=True, max_errors=None, max_blocks=blocks, label=name
        )
        errors[name] = results[0].block_errors
        print(results)
    return errors


if __name__ == "__main__":
    main()
