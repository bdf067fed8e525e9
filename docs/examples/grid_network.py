"""A network that reads a whole resource grid, against a receiver that takes each element alone."""

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import channel, config, ofdm

import sbps_sionna as sbps

SUBCARRIERS, PILOTS = 24, [2, 11]
DATA = [symbol for symbol in range(14) if symbol not in PILOTS]


class Slot(keras.Layer):
    """A slot over TDL-A. It gives the grid, and Sionna's least-squares estimate with its noise."""

    def __init__(self):
        super().__init__(name="tdl-a-100ns-36kmh")
        pilots = {"pilot_pattern": "kronecker", "pilot_ofdm_symbol_indices": PILOTS}
        grid = ofdm.ResourceGrid(14, SUBCARRIERS, 30e3, **pilots)
        paths = channel.tr38901.TDL("A", 100e-9, 3.5e9, min_speed=10.0)
        self.mapper = ofdm.ResourceGridMapper(grid)
        self.air = channel.OFDMChannel(paths, grid, normalize_channel=True)
        self.estimator = ofdm.LSChannelEstimator(grid, "lin")

    def call(self, x, no):
        y = self.air(self.mapper(x[:, None, None]), no)
        h, variance = self.estimator(y, no)
        no = tf.broadcast_to(no + variance, tf.shape(h))
        grids = (tf.reshape(one, [-1, 14, SUBCARRIERS]) for one in (y, no, h))
        return sbps.Observation(*grids)


class EachElement(sbps.abc.Demapper):
    """The usual receiver: it drops the pilots, and trusts the estimate."""

    name = "each element"

    def __call__(self, observation, constellation):
        data = sbps.Observation(*(one[:, DATA].reshape(len(one), -1) for one in observation))
        return sbps.demappers.Gaussian("bits")(data, constellation)


class GridNetwork(keras.Layer):
    """Corrects each element's estimate and noise from the pilots and the data around it."""

    def __init__(self, constellation):
        super().__init__(name="grid-network")
        self.points, self.prior = constellation.to_sionna()
        hidden = [keras.layers.Conv2D(16, (3, 7), padding="same", activation="relu") for _ in "12"]
        last = keras.layers.Conv2D(3, (3, 7), padding="same", kernel_initializer="zeros")
        self.network = keras.Sequential([keras.Input((14, SUBCARRIERS, 5)), *hidden, last])

    def logits(self, y, no, h):
        errors = y[..., None] - h[..., None] * self.points
        return self.prior - tf.math.real(errors * tf.math.conj(errors)) / no[..., None]

    def call(self, y, no, h):
        posterior = tf.cast(tf.nn.softmax(self.logits(y, no, h)), y.dtype)
        x = tf.reduce_sum(posterior * self.points, -1)
        mismatch = (y - h * x) * tf.math.conj(x)  # what the data say of the estimate's error
        features = [part(one) for one in (h, mismatch) for part in (tf.math.real, tf.math.imag)]
        out = self.network(tf.stack([*features, tf.sqrt(no)], -1))
        logits = self.logits(y, no * tf.exp(out[..., 2]), h + tf.complex(out[..., 0], out[..., 1]))
        data = tf.gather(logits, DATA, axis=1)
        return tf.reshape(data, [-1, len(DATA) * SUBCARRIERS, len(self.points)])


def trained(design, slot, snr_db, steps):
    """On the blocks that the link really sends."""
    network, rng = GridNetwork(design.constellation), np.random.default_rng(0)
    optimizer = keras.optimizers.Adam(keras.optimizers.schedules.CosineDecay(0.005, steps))

    @tf.function
    def step(x, no):
        sent = tf.argmin(abs(x[..., None] - network.points), -1)
        y, noise, h = slot(x, no=no)
        with tf.GradientTape() as tape:
            logits = network(y, no=noise, h=h)
            loss = tf.reduce_mean(tf.nn.sparse_softmax_cross_entropy_with_logits(sent, logits))
        weights = network.trainable_weights
        optimizer.apply(tape.gradient(loss, weights), weights)

    for _ in range(steps):
        x = sbps.transmit(design, rng.integers(0, 2, (16, design.k)))
        step(x, tf.constant(10 ** (-rng.choice(snr_db) / 10), tf.float32))
    return network


def main(bler=1e-2, blocks=2000, steps=500, snr_db=(14, 15, 16, 17, 18), path="grid_network.png"):
    config.seed = 0
    keras.utils.set_random_seed(0)
    slot, n, curves = Slot(), 2 * len(DATA) * SUBCARRIERS, {}
    options = {"channel": slot, "max_errors": None, "max_blocks": blocks}
    for name, p in (("shaped", [0.1, 0.3]), ("unshaped", [0.5])):
        design = sbps.design_link(8, rate=2, n=n, bler=bler, p=p, scheme="ldpc", qam=True)
        network = trained(design, slot, snr_db, steps)
        for kind, demapper in (("each element", EachElement()), ("network", network)):
            label = f"{name}, {kind}"
            curves[label] = sbps.simulate(design, snr_db, demapper=demapper, label=label, **options)
            print(curves[label])
    sbps.plots.plot_error_rates([*curves.values()]).figure.savefig(path)
    return {label: sum(point.block_errors for point in one) for label, one in curves.items()}


if __name__ == "__main__":
    main()
