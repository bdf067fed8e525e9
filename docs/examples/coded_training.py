"""Trains the points of a link through its LDPC decoder, and checks the gain with ``simulate``."""

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import config

import sbps_sionna as sbps
from sbps_sionna import layers, learning


def trained_points(design, snr_db, steps):
    """The encoder decides the labels, so only the points train."""
    own = learning.TrainableConstellation(points=design.constellation, frozen="p")
    link = keras.Sequential(
        [
            layers.ASKMapper(own),
            layers.AWGN(snr_db),
            layers.ASKDemapper(own, snr_db),
            layers.Decoder(design, hard_out=False),
        ]
    )
    optimizer = keras.optimizers.Adam(keras.optimizers.schedules.CosineDecay(0.03, steps))

    @tf.function(jit_compile=True)
    def step(labels):
        with tf.GradientTape() as tape:
            loss = tf.reduce_mean(tf.nn.sigmoid_cross_entropy_with_logits(labels, link(labels)))
        optimizer.apply(tape.gradient(loss, own.trainable_weights), own.trainable_weights)

    optimizer.build(own.trainable_weights)
    for payloads in np.random.default_rng(0).integers(0, 2, (steps, 32, design.k)):
        step(sbps.encode(design, payloads).astype("float32"))
    return own.constellation


def main(n=256, steps=200, blocks=4000):
    config.seed = 0
    request = {
        "rate": 2.5,
        "n": n,
        "bler": 0.1,
        "p": [0.5],
        "scheme": "ldpc",
        "decoder": "flooding",
    }
    even = sbps.design_link(16, **request)
    # Below its threshold the decoder's output still depends smoothly on the points.
    points = trained_points(even, even.snr_db - 1.5, steps)
    errors, limits = {}, {"max_errors": None, "max_blocks": blocks}
    for name, design in (
        ("even", even),
        ("trained", sbps.design_link(16, points=points, **request)),
    ):
        errors[name] = sbps.simulate(design, even.snr_db, **limits)[0].block_errors
        print(f"{name} points need {design.snr_db:.2f} dB")
        print(f"  and at {even.snr_db:.2f} dB get {errors[name]} of {blocks} blocks wrong")
    return errors


if __name__ == "__main__":
    main()
