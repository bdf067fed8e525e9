"""Sionna's MIMO detectors as demappers, behind a channel that hands them its matrices."""

import functools

import keras
import tensorflow as tf
from sionna.phy import channel, mapping, mimo

import sbps_sionna as sbps

STREAMS, ANTENNAS = 2, 2


class FlatFading(keras.Layer):
    """Each group of symbols meets a new matrix. The streams share the power."""

    blocks_per_call = 16  # K-best needs much memory

    def __init__(self):
        super().__init__(name=f"flat-fading-{STREAMS}x{ANTENNAS}")
        self.air = channel.FlatFadingChannel(STREAMS, ANTENNAS, return_channel=True)

    def call(self, x, no):
        blocks, no = tf.shape(x)[0], no * STREAMS
        y, h = self.air(tf.reshape(x, [-1, STREAMS]), no)
        y, h = tf.reshape(y, [blocks, -1, ANTENNAS]), tf.reshape(h, [blocks, -1, ANTENNAS, STREAMS])
        return sbps.Observation(y, no, h)


class WithPrior(mimo.List2LLRSimple):
    """K-best knows no prior, so add it to each candidate's distance before logits are formed."""

    def __init__(self, bits, prior):
        super().__init__(bits)
        self.prior = prior

    def call(self, y, r, dists, path_inds, path_syms):
        dists -= tf.reduce_sum(tf.gather(self.prior, path_inds), axis=-1)
        return super().call(y, r, dists, path_inds, path_syms)


@functools.cache
def detector(name, constellation):
    """A function of y, h and the noise covariance. It gives logits with the prior in them."""
    points, prior = constellation.to_sionna()
    bits = len(points).bit_length() - 1
    qam = mapping.Constellation("custom", bits, points=points)
    if name == "K-best":
        to_logits = WithPrior(bits, prior)
        return mimo.KBestDetector("bit", STREAMS, 64, constellation=qam, list2llr=to_logits)
    linear = mimo.LinearDetector("lmmse", "symbol", "app", constellation=qam)
    return lambda *inputs: linear(*inputs) + prior


class Detector(sbps.abc.Demapper):
    """Its logits have a row for each complex symbol: of the bits for K-best, else of the points."""

    def __init__(self, name):
        self.name = name

    def __call__(self, observation, constellation):
        y, no, h = observation
        covariance = float(no) * tf.eye(ANTENNAS, batch_shape=y.shape[:2], dtype=tf.complex64)
        logits = detector(self.name, constellation)(tf.constant(y), tf.constant(h), covariance)
        return logits.numpy().reshape(len(y), -1, logits.shape[-1])


def main(n=256, bler=1e-2, blocks=400, snr_db=(18, 19, 20, 21), path="detectors.png"):
    curves, options = {}, {"channel": FlatFading(), "max_errors": None, "max_blocks": blocks}
    for name, p in (("shaped", [0.25]), ("unshaped", [0.5])):
        design = sbps.design_link(8, rate=2, n=n, bler=bler, p=p, scheme="ldpc", qam=True)
        for demapper in (Detector("LMMSE"), Detector("K-best")):
            label = f"{name}, {demapper.name}"
            curves[label] = sbps.simulate(design, snr_db, demapper=demapper, label=label, **options)
            print(curves[label])
    sbps.plots.plot_error_rates([*curves.values()]).figure.savefig(path)
    return {label: sum(point.block_errors for point in one) for label, one in curves.items()}


if __name__ == "__main__":
    main()
