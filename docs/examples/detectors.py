"""Sionna's MIMO detectors on the shaped constellation, with their logits sent to the decoder."""

import numpy as np
import tensorflow as tf
from sionna.phy import channel, mapping, mimo

import sbps_sionna as sbps
from sbps_sionna import layers


class WithPrior(mimo.List2LLRSimple):
    """K-best knows no prior, so add it to each candidate's distance before logits are formed."""

    def __init__(self, bits, prior):
        super().__init__(bits)
        self.prior = prior

    def call(self, y, r, dists, path_inds, path_syms):
        dists -= tf.reduce_sum(tf.gather(self.prior, path_inds), axis=-1)
        return super().call(y, r, dists, path_inds, path_syms)


def main(n=256, bler=1e-2, blocks=200, snr_db=9.5):
    errors, no = {}, 10 ** (-snr_db / 10)
    for name, p in (("shaped", [0.1, 0.3]), ("unshaped", [0.5])):
        design = sbps.design_link(8, rate=2, n=n, bler=bler, p=p, scheme="ldpc")
        points, prior = design.constellation.to_sionna()
        qam = mapping.Constellation("custom", 6, points=points)
        linear = mimo.LinearDetector("lmmse", "symbol", "app", constellation=qam)
        best = mimo.KBestDetector("bit", 2, 64, constellation=qam, list2llr=WithPrior(6, prior))

        bits = mapping.BinarySource()([blocks, design.k])
        x = tf.reshape(layers.Transmitter(design, qam=True)(bits), [-1, 2])  # two streams
        y, h = channel.FlatFadingChannel(2, 4, return_channel=True)(x, no)
        noise = no * tf.eye(4, batch_shape=[len(x)], dtype=tf.complex64)
        logits = {
            "linear": tf.reshape(linear(y, h, noise) + prior, [blocks, n // 2, 64]),
            "K-best": tf.reshape(best(y, h, noise), [blocks, n, 3]),
        }
        for kind, own in logits.items():
            errors[name, kind] = int(np.any(layers.Decoder(design)(own) != bits, axis=1).sum())
            print(f"{name}, {kind}: {errors[name, kind]} of {blocks} blocks wrong")
    return errors


if __name__ == "__main__":
    main()
