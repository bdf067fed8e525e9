"""Each layer with an input for it, for the shared contract."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import sbps_sionna as sbps
from sbps_sionna import layers, learning
from tests import helpers
from tests.helpers import bits

SHAPING = sbps.Shaping(8, [0.1, 0.3])
POLAR = helpers.polar(8, 32, SHAPING.p, [12, 32], 25, list_size=2)
LDPC = helpers.ldpc(16, 64, [0.1, 0.3], 200, 25)
JOINT = helpers.joint(8, 32, SHAPING.p, [16, 32], 25)
UNEVEN = sbps.Constellation([-4, -1, 1, 4], [0.1, 0.4, 0.4, 0.1])
SPHERE = sbps.SphereMatcher(8, [1, 3, 5, 7], 100)


@dataclass
class Case:
    """``inputs`` makes the input for a batch shape. ``check`` is for random outputs."""

    make: Callable
    inputs: Callable
    xla: bool = True
    check: Callable | None = None
    fixed_size: bool = True


def binary(*tail):
    return lambda batch: bits(*batch, *tail).astype("f")


def symbols(design, qam=False):
    def make(batch):
        x = helpers.noisy(sbps.transmit(design, bits(*batch, design.k)), 40)
        return ((x[..., ::2] + 1j * x[..., 1::2]) / 2**0.5).astype("F") if qam else x

    return make


def point_logits(design):
    return lambda batch: helpers.point_logits(design, symbols(design)(batch), 1e-3).astype("f")


def near(x, y):
    y = y[0] if isinstance(y, tuple | list) else y
    assert 0 < np.median(np.abs(y - x)) < 0.1


def keeps_lower_bits(x, y):
    np.testing.assert_array_equal(y[..., :2], x)


def pmf(batch):
    return np.broadcast_to(SHAPING.pmf, (*batch, 8)).astype("f")


def noise_free_density(x, y):
    np.testing.assert_allclose(y, np.stack([x[1], -np.log2(x[1])], -1), atol=1e-4)


def trainable(labeling="gray"):
    return learning.TrainableConstellation(8, p=SHAPING.p, geometric=True, labeling=labeling)


def shaped_labels(batch):
    own = sbps.Constellation(SHAPING.points, SHAPING)
    return own.labels[np.random.default_rng(0).choice(8, (*batch, 32), p=own.pmf)].astype("f")


def draws_labels(x, y):
    assert y.shape == (*x.shape, 3) and set(np.unique(y)) == {0, 1}


def two(first, second):
    return lambda batch: [first(batch), second(batch)]


def case(kind, arguments, inputs, **options):
    return Case(lambda: kind(*arguments), inputs, **options)


NOISY = {"check": near, "fixed_size": False}
CASES = {
    "source": case(layers.SignBitSource, [SHAPING], binary(32, 2), check=keeps_lower_bits),
    "matcher": case(layers.Matcher, [70, 30], binary(65)),
    "dematcher": case(layers.Dematcher, [6, 3], binary(6)),
    "host matcher": case(layers.Matcher, [SPHERE], binary(SPHERE.k), xla=False),
    "host dematcher": case(layers.Dematcher, [SPHERE], binary(8), xla=False),
    "shaper": case(layers.SignBitShaper, [SHAPING, 32], two(binary(32, 2), binary(18))),
    "deshaper": case(layers.SignBitDeshaper, [SHAPING, 32, "gray"], binary(32, 3)),
    "mapper": case(layers.ASKMapper, [SHAPING], binary(32, 3)),
    "qam mapper": case(layers.ASKMapper, [SHAPING.pmf, True, "gray"], binary(32, 3)),
    "demapper": case(layers.ASKDemapper, [SHAPING, 12], symbols(POLAR, True), fixed_size=False),
    "encoder": case(layers.MultilevelEncoder, [POLAR], binary(44)),
    "decoder": case(layers.MultistageDecoder, [POLAR], symbols(POLAR), xla=False),
    "awgn": case(layers.AWGN, [30], symbols(POLAR), **NOISY),
    "rayleigh": case(layers.Rayleigh, [30], symbols(POLAR, True), **NOISY),
    "amplifier": case(layers.SaturatingAmplifier, [30, 9.0], symbols(POLAR), **NOISY),
    "fiber": Case(lambda: layers.Fiber(1, 10, 30, baud=1e10, channels=2), symbols(POLAR), **NOISY),
    "mimo": case(layers.MIMO, [2, 4, 30], symbols(POLAR, True), **NOISY),
    "ofdm": Case(
        lambda: layers.OFDM(1, "TDL-A", 30, layers=2, rx_antennas=4, estimated=True),
        lambda batch: np.exp(2j * bits(*batch, 264)).astype("F"),
        check=near,
    ),
    "transmitter": case(layers.Transmitter, [POLAR, True], binary(POLAR.k)),
    "receiver": case(layers.Receiver, [POLAR, None, True], symbols(POLAR, True), xla=False),
    "ldpc transmitter": case(layers.Transmitter, [LDPC], binary(LDPC.k)),
    "ldpc receiver": case(layers.Receiver, [LDPC], symbols(LDPC)),
    "link encoder": case(layers.Encoder, [LDPC], binary(LDPC.k)),
    "link decoder": case(layers.Decoder, [POLAR], point_logits(POLAR), xla=False),
    "ldpc decoder": case(layers.Decoder, [LDPC], point_logits(LDPC)),
    "soft decoder": case(layers.Decoder, [LDPC, False], point_logits(LDPC)),
    "native decoder": case(layers.Decoder, [JOINT], point_logits(JOINT), xla=False),
    "uneven mapper": case(layers.ASKMapper, [UNEVEN], binary(32, 2)),
    "point demapper": case(
        layers.ASKDemapper, [UNEVEN, 12, None, "points"], symbols(POLAR), fixed_size=False
    ),
    "design's shaper": case(layers.SignBitShaper, [POLAR], two(binary(32, 2), binary(18))),
    "native transmitter": case(layers.Transmitter, [JOINT], binary(JOINT.k), xla=False),
    "native receiver": case(layers.Receiver, [JOINT], symbols(JOINT), xla=False),
    "trainable shaping": case(
        learning.TrainableShaping, [8, 2, SHAPING.p], binary(1), fixed_size=False
    ),
    "trainable constellation": Case(trainable, binary(32), check=draws_labels, fixed_size=False),
    "source on weights": Case(
        lambda: layers.SignBitSource(trainable("natural")), binary(32, 2), check=keeps_lower_bits
    ),
    "mapper on weights": Case(lambda: layers.ASKMapper(trainable(), True), shaped_labels),
    "demapper on weights": Case(
        lambda: layers.ASKDemapper(trainable(), 12), symbols(POLAR), fixed_size=False
    ),
    "neural demapper": Case(
        lambda: learning.NeuralDemapper(trainable(), 12), symbols(POLAR, True), fixed_size=False
    ),
    "rate loss": Case(
        lambda: learning.RateLoss(trainable(), "bmd", 2), two(binary(32, 3), point_logits(POLAR))
    ),
    "trainable mapper": case(learning.TrainableMapper, [], pmf),
    "density": case(
        learning.InformationDensity,
        [60],
        two(lambda batch: 0 * pmf(batch) + np.arange(8, dtype="f"), pmf),
        check=noise_free_density,
    ),
}
