"""Gradient steps on a chain's constellation and receiver."""

from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from sbps_sionna._base.validators import Floats
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._theory.space import Space
from sbps_sionna.layers.seeding import nested_layers, reseed
from sbps_sionna.learning.chain import Chain

# The bounds enter as an augmented Lagrangian: its weight in bits, and the multipliers' step.
_PENALTY, _DUAL_STEP = 3.0, 0.05
# A network takes smaller steps than the angles do.
_FASTEST_RECEIVER = 0.01


def _adam(weights: list[Any]) -> Any:
    optimizer = keras.optimizers.Adam(beta_2=0.99)
    optimizer.build(weights)
    return optimizer


class Trainer:
    """``compiled`` wraps each step, and ``advance`` counts it."""

    def __init__(
        self, chain: Chain, space: Space, compiled: Callable[..., Any], advance: Callable[[], Any]
    ) -> None:
        self._chain, self._space, self._advance = chain, space, advance
        self._own = chain.source.trainable_weights
        chain.rates()  # a user's receiver is built by its first call
        # A channel's own weights are not trained: they would learn to make it easy.
        channel = [getattr(layer, "weights", []) for layer in nested_layers(chain.channel)]
        others = {id(weight) for weights in (self._own, *channel) for weight in weights}
        self.receiver = [w for w in chain.demapper.trainable_weights if id(w) not in others]
        self._groups = [(group, _adam(group)) for group in (self._own, self.receiver) if group]
        self._multipliers = tf.Variable(tf.zeros(len(space.excesses(self.weights))))
        self._step, self._rates = compiled(self._one_step), compiled(chain.rates)

    @property
    def weights(self) -> Floats:
        """Those of the constellation, as the space has them."""
        return np.concatenate([weight.numpy() for weight in self._own]).astype(float)

    @weights.setter
    def weights(self, values: Floats) -> None:
        for weight, part in zip(self._own, np.split(values, [self._own[0].shape[0]]), strict=False):
            weight.assign(part)

    def state(self) -> list[np.ndarray]:
        """All that training changes."""
        return [one.numpy() for one in (*self._own, *self.receiver, self._multipliers)]

    def restore(self, state: list[np.ndarray]) -> None:
        """The inverse of :meth:`state`."""
        for one, value in zip((*self._own, *self.receiver, self._multipliers), state, strict=True):
            one.assign(value)

    def _penalty(self) -> Tensor:
        if not self._space.bounds:
            return 0.0
        points, pmf = self._chain.source.tensors()
        excesses = tf.stack(self._space.bounds.excesses(points, pmf, keras.ops))
        force = tf.stop_gradient(tf.maximum(self._multipliers + _PENALTY * excesses, 0))
        self._multipliers.assign_add(_DUAL_STEP * (force - self._multipliers))
        return tf.reduce_sum(force * excesses)

    def _one_step(self, step_sizes: Tensor) -> Tensor:
        """Gives the sampled rate, and then the constellation's new weights."""
        with tf.GradientTape() as tape:
            loss = self._chain.loss()
            total = loss + self._penalty()
        slopes = tape.gradient(total, [group for group, _ in self._groups])
        for i, (group, optimizer) in enumerate(self._groups):
            optimizer.learning_rate.assign(step_sizes[i])
            optimizer.apply(slopes[i], group)
        return tf.concat([[-loss], *self._own], axis=0)

    def _run(self, sizes: Floats, moves_constellation: bool) -> Floats:
        for _, optimizer in self._groups:
            for variable in optimizer.variables:
                variable.assign(tf.zeros_like(variable))
        trace = []
        for size in sizes:
            pair = tf.constant(
                [size * moves_constellation, min(size, _FASTEST_RECEIVER)], tf.float32
            )
            trace.append(self._step(pair).numpy())
            self._advance()
            if not np.isfinite(trace[-1]).all():
                raise ValueError(
                    "the channel must give finite symbols, likelihoods and gradients; got NaN"
                )
        return np.array(trace, float)

    def train(self, seed: int, sizes: Floats) -> Floats:
        """Follow a schedule of step sizes, and give the sampled rate at each.

        It ends on the mean p and gaps of the last three quarters, pushed inside the bounds.
        """
        reseed(self._chain.channel, seed)
        trace = self._run(sizes, True)
        angles, roots = zip(*map(self._space.split, trace[len(sizes) // 4 :, 1:]), strict=True)
        mean = self._space.join(
            np.arcsin(np.sqrt(np.mean(np.sin(angles) ** 2, axis=0))),
            np.sqrt(np.mean(np.square(roots), axis=0)),
        )
        self.weights = self._space.pushed_inside(mean)
        return trace[:, 0]

    def train_receiver(self, sizes: Floats) -> None:
        """The same for the receiver alone."""
        self._run(sizes, False)

    def test(self, seed: int, steps: int) -> Floats:
        """Independent estimates of the rate. One seed gives every constellation the same noise."""
        reseed(self._chain.channel, seed)
        samples = []
        for _ in range(steps):
            samples.append(self._rates().numpy().mean(dtype=float))
            self._advance()
        return np.array(samples)
