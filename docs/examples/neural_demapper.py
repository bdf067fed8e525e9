"""A neural demapper for an amplifier's distortion: trained on the link's labels, then decoded."""

import keras
import numpy as np

import sbps_sionna as sbps
from sbps_sionna import layers


def main(n=256, bler=1e-2, blocks=4000, epochs=6, snr_db=21.0):
    keras.utils.set_random_seed(0)
    rng, errors = np.random.default_rng(0), {}
    for name, p in (("shaped", [0.07, 0.29]), ("unshaped", [0.5])):
        design = sbps.design_link(16, rate=2.5, n=n, bler=bler, p=p, scheme="ldpc")
        channel = keras.Sequential(
            [layers.ASKMapper(design.constellation), layers.SaturatingAmplifier(snr_db)]
        )
        hidden = [keras.layers.Dense(64, "relu") for _ in range(2)]
        neural = keras.Sequential([keras.layers.Reshape((n, 1)), *hidden, keras.layers.Dense(4)])
        model = keras.Sequential([keras.Input((n, 4)), channel, neural])
        model.compile(keras.optimizers.Adam(0.005), keras.losses.BinaryCrossentropy(True))
        labels = sbps.encode(design, rng.integers(0, 2, (blocks, design.k)))
        model.fit(labels, labels, batch_size=16, epochs=epochs, verbose=0)

        bits = rng.integers(0, 2, (blocks // 4, design.k))
        y = channel(sbps.encode(design, bits))
        decoder = layers.Decoder(design, engine="native")
        demappers = {"neural": neural, "gaussian": layers.ASKDemapper(design.constellation, snr_db)}
        for kind, demapper in demappers.items():
            errors[name, kind] = int(np.any(decoder(demapper(y)) != bits, axis=1).sum())
            print(f"{name}, {kind} demapper: {errors[name, kind]} of {len(bits)} blocks wrong")
    return errors


if __name__ == "__main__":
    main()
