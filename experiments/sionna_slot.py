"""One slot wired from Sionna's own blocks, which the compiled channel is held against."""

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import channel, mapping, mimo, ofdm

import sbps_sionna as sbps


class SionnaSlot(keras.Layer):
    """The same channel as ``own``, which must be a TDL. It estimates as Sionna's tutorials do.

    Unless it ``equalises``, it hands over the known matrices.
    """

    def __init__(self, own: sbps.channels.OFDM, equalises: bool = True) -> None:
        super().__init__(name="sionna-slot")
        self.own, self.equalises, self.symbols_per_block = own, equalises, own.symbols_per_block
        pilots = {"pilot_pattern": "kronecker", "pilot_ofdm_symbol_indices": [*own.pilot_symbols]}
        size = 12 * own.prbs
        sizes = {"num_streams_per_tx": own.layers, "cyclic_prefix_length": round(size / 14)}
        grid = ofdm.ResourceGrid(14, size, own.spacing, **sizes, **pilots)
        antennas = {"num_tx_ant": own.layers, "num_rx_ant": own.rx_antennas}
        paths = channel.tr38901.TDL(
            own.model[-1], own.delay_spread, own.carrier, min_speed=own.speed, **antennas
        )
        self.mapper = ofdm.ResourceGridMapper(grid)
        self.air = channel.OFDMChannel(paths, grid, return_channel=True)
        self.estimator = ofdm.LSChannelEstimator(grid, "lin")
        self.equalizer = ofdm.LMMSEEqualizer(grid, mimo.StreamManagement([[1]], own.layers))
        self.blocks_per_call = max(2**18 // (own.symbols_per_block * own.rx_antennas), 1)

    def call(self, x, no):
        own, blocks, no = self.own, len(x), no * self.own.layers
        streams = tf.transpose(tf.reshape(x, [blocks, 1, -1, own.layers]), [0, 1, 3, 2])
        y, h = self.air(self.mapper(streams), no)
        if self.equalises:
            found = self.equalizer(y, *(self.estimator(y, no) if own.estimated else (h, 0.0)), no)
            return [tf.reshape(tf.transpose(one, [0, 1, 3, 2]), x.shape) for one in found]
        data = np.delete(np.arange(14), own.pilot_symbols)
        y = tf.reshape(tf.gather(y, data, axis=-2), [blocks, own.rx_antennas, -1])
        h = tf.reshape(tf.gather(h, data, axis=-2), [blocks, own.rx_antennas, own.layers, -1])
        return sbps.Observation(tf.transpose(y, [0, 2, 1]), no, tf.transpose(h, [0, 3, 1, 2]))


class KBest(sbps.abc.Demapper):
    """Sionna's K-best detector, for equally likely points."""

    trusted = True

    def __init__(self, k: int) -> None:
        self.name, self.k = f"K-best {k}", k

    def __call__(self, observation, constellation):
        (y, no, h), points = observation, constellation.to_sionna()[0]
        bits, (*_, antennas, layers) = len(points).bit_length() - 1, h.shape
        qam = mapping.Constellation("custom", bits, points=points)
        detector = mimo.KBestDetector("bit", layers, self.k, constellation=qam)
        covariance = float(no) * np.eye(antennas, dtype=np.complex64)
        y, h = y.reshape(-1, antennas), h.reshape(-1, antennas, layers)
        step = 2**22 // (self.k * len(points))  # it holds every child of every path
        pieces = [
            detector(y[at : at + step], h[at : at + step], covariance)
            for at in range(0, len(y), step)
        ]
        return np.concatenate(pieces).reshape(len(observation.y), -1, bits)
