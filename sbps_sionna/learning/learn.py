"""``learn_shaping``: gradient ascent on sampled mutual information."""

from dataclasses import dataclass, field
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from tqdm.auto import tqdm

from sbps_sionna import validators
from sbps_sionna.layers.channels import AWGN, Rayleigh, SaturatingAmplifier, as_channel
from sbps_sionna.layers.global_streams import tensorflow_redirected
from sbps_sionna.layers.seeding import reseed, seeded
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.learning.density import InformationDensity
from sbps_sionna.learning.loss import InformationLoss
from sbps_sionna.learning.trainable import TrainableMapper, TrainableShaping
from sbps_sionna.theory.shaping import Shaping
from sbps_sionna.validators import Floats

_SYMBOLS_PER_STEP = 2**13
_FIRST_STEPS, _FINAL_STEPS, _TEST_STEPS = 200, 800, 200
# On AWGN the objective has one maximum from this SNR up.
_ONE_OPTIMUM_DB = 13


@dataclass(frozen=True)
class LearnedShaping:
    """What :func:`learn_shaping` found."""

    shaping: Shaping
    #: In bits, from samples that training never saw.
    mutual_information: float
    standard_error: float
    #: Whether a neural demapper stood in for the likelihood, which can only lose information.
    lower_bound: bool
    #: The sampled information at each training step of the start that won.
    history: Floats = field(repr=False, compare=False)


def _check_channel(channel: Any, order: int, no: float) -> None:
    x = tf.constant(np.tile(np.linspace(-2.5, 2.5, order, dtype=np.float32), (64, 1)))
    with tf.GradientTape() as tape, tensorflow_redirected():
        tape.watch(x)
        y = tf.nest.flatten(channel(x, no=tf.constant([[no]], tf.float32)))[0]
    if not tf.is_tensor(y) or y.shape != x.shape or not y.dtype.is_floating:
        raise ValueError(
            f"the channel must return a real tensor of its input's shape; got {validators.show(y)}"
        )
    slope = tape.gradient(y, x)
    if not np.isfinite(y).all() or (
        slope is not None and not np.isfinite(tf.convert_to_tensor(slope)).all()
    ):
        raise ValueError("the channel must give finite symbols and gradients; got NaN or infinity")
    if slope is None or not np.any(tf.convert_to_tensor(slope)):
        raise ValueError(
            "the channel must be differentiable in its input, but its gradient is cut or zero: "
            "look for stop_gradient, rounding or NumPy in it"
        )


class _Trainer:
    """The public parts in a chain, with compiled steps."""

    def __init__(self, order: int, steps: int, snr_db: float, channel: Any) -> None:
        self.source = TrainableShaping(order, steps)
        self.density = InformationDensity(snr_db, channel)
        mapper, loss = TrainableMapper(), InformationLoss(reduction=None)
        rows = tf.zeros((_SYMBOLS_PER_STEP // order, 1))
        # A channel's own weights are not trained: they would learn to make it easy.
        demapper = getattr(self.density.demapper, "trainable_weights", [])
        self.weights = [self.source.angles, *demapper]
        self.optimizer = keras.optimizers.Adam(beta_2=0.99)
        self.optimizer.build(self.weights)

        def sample() -> Tensor:
            pmf = self.source(rows)
            with tensorflow_redirected():
                return -loss(rows, self.density([mapper(pmf), pmf]))

        def step(rate: Tensor) -> tuple[Tensor, Tensor]:
            with tf.GradientTape() as tape:
                cost = -tf.reduce_mean(sample())
            self.optimizer.learning_rate.assign(rate)
            self.optimizer.apply(tape.gradient(cost, self.weights), self.weights)
            return -cost, tf.identity(self.source.angles)

        # A user's channel may hold ops that XLA lacks.
        ours = type(self.density.channel) in (AWGN, Rayleigh, SaturatingAmplifier)
        self._step = tf.function(step, jit_compile=ours)
        self._sample = tf.function(sample, jit_compile=ours)

    def train(self, rates: Floats, bar: tqdm) -> Floats:
        """Follow a schedule of learning rates, and end on the mean p of its last three quarters."""
        for variable in self.optimizer.variables:
            variable.assign(tf.zeros_like(variable))
        trace = []
        for rate in rates:
            trace.append([value.numpy() for value in self._step(tf.constant(rate, tf.float32))])
            bar.update()
        history, angles = map(np.array, zip(*trace, strict=True))
        if not np.isfinite(history).all() or not np.isfinite(angles).all():
            raise ValueError(
                "the channel must give finite symbols, likelihoods and gradients; got NaN"
            )
        self.source.angles.assign(
            np.arcsin(np.sqrt(np.mean(np.sin(angles[len(rates) // 4 :]) ** 2, axis=0)))
        )
        return history

    def test(self, seed: int, bar: tqdm) -> Floats:
        """Independent estimates of the information. One seed gives every p the same noise."""
        reseed(self.density.channel, seed)
        bar.update(_TEST_STEPS)
        return np.concatenate([self._sample().numpy() for _ in range(_TEST_STEPS)]).astype(float)


def _starts(steps: int, count: int, rng: np.random.Generator) -> list[Floats]:
    """Uniform, then nearly only inner points, then random."""
    drawn = [rng.uniform(0.05, 0.95, steps) ** 3 for _ in range(count)]
    return [np.full(steps, 0.5), np.full(steps, 0.02), *drawn][:count]


def learn_shaping(
    order: int,
    steps: int | None = None,
    *,
    snr_db: float,
    channel: Any = None,
    seed: int = 0,
    restarts: int | None = None,
) -> LearnedShaping:
    """Learn p by gradient ascent on the information of samples sent through a channel.

    Args:
        order: The number of ASK points.
        steps: The number of distinct probabilities; 2, or 1 for 4-ASK, if left out.
        snr_db: The SNR, passed to the channel as ``no=``.
        channel: ``"awgn"`` (the default), ``"rayleigh"``, or a memoryless, differentiable layer.
            Without a ``log_likelihood`` method, a neural demapper is trained beside p.
        seed: Seeds the noise and the random starts.
        restarts: Further starts beside the uniform one. By default three a step and at most 24,
            or none on AWGN from 13 dB up, where there is one maximum.

    Returns:
        A result with ``shaping``, ``mutual_information``, ``standard_error``, ``lower_bound`` and
        ``history``.
    """
    order, snr_db = validators.order(order), validators.snr_db(snr_db)
    count, rng = validators.steps(steps, order), np.random.default_rng(validators.seed(seed))
    channel = as_channel("awgn" if channel is None else channel)
    if restarts is None:
        restarts = 0 if type(channel) is AWGN and snr_db >= _ONE_OPTIMUM_DB else 3 * min(count, 8)
    starts = _starts(count, 1 + validators.integer("restarts", restarts, 0, 100), rng)
    seeds = iter(rng.integers(2**63, size=len(starts) + 4).tolist())
    work = len(starts) * (_FIRST_STEPS + _TEST_STEPS * bool(restarts)) + _FINAL_STEPS + _TEST_STEPS
    with (
        seeded(channel, next(seeds)),
        tqdm(desc="learning", total=work, leave=False, disable=None) as bar,
    ):
        trainer = _Trainer(order, count, snr_db, channel)
        _check_channel(channel, order, 10 ** (-snr_db / 10))
        if trainer.density.demapper is not None:
            trainer.density.demapper.imitate(channel, 10 ** (-snr_db / 10))
        common, runs = next(seeds), []
        for start in starts:
            reseed(channel, next(seeds))
            trainer.source.angles.assign(np.arcsin(np.sqrt(start)))
            history = trainer.train(np.geomspace(0.05, 0.005, _FIRST_STEPS), bar)
            score = trainer.test(common, bar).mean() if restarts else 0.0
            runs.append((score, history, [weight.numpy() for weight in trainer.weights]))
        _, history, values = max(runs, key=lambda run: run[0])
        for weight, value in zip(trainer.weights, values, strict=True):
            weight.assign(value)
        reseed(channel, next(seeds))
        history = np.append(history, trainer.train(np.geomspace(0.006, 0.001, _FINAL_STEPS), bar))
        samples = trainer.test(next(seeds), bar)
    error = samples.std(ddof=1) / np.sqrt(len(samples))
    return LearnedShaping(
        trainer.source.shaping, float(samples.mean()), float(error), trainer.density.neural, history
    )
