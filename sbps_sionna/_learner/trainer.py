"""Adam's steps on a chain's constellation and receiver. Only the gradient is the framework's."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base.sequences import spans
from sbps_sionna._base.validators import Floats
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._learner.chain import Chain
from sbps_sionna._theory.space import Space

# The bounds enter as an augmented Lagrangian: its weight in bits, and the multipliers' step.
_PENALTY, _DUAL_STEP = 3.0, 0.05
# A network takes smaller steps than the angles do.
_FASTEST_RECEIVER = 0.01
# How much Adam keeps, at each step, of its means of the gradient and of its square.
_MEMORIES = np.array([[0.9], [0.99]])


class State(NamedTuple):
    """All that training changes."""

    constellation: Floats
    receiver: Floats
    multipliers: Floats


class Trainer:
    """``compiled`` wraps each step, and ``advance`` is told its sampled rate."""

    def __init__(
        self, chain: Chain, space: Space, compiled: Callable[..., Any], advance: Callable[..., Any]
    ) -> None:
        self._chain, self._space, self._advance, xp = chain, space, advance, chain.xp
        chain.rate()  # a user's receiver is built by its first call
        own = xp.trained_weights(chain.source)
        # A channel's own weights are not trained: they would learn to make it easy.
        others = {id(weight) for weight in (*own, *xp.trained_weights(chain.channel))}
        receiver = [one for one in xp.trained_weights(chain.demapper) if id(one) not in others]
        self._weights = [*own, *receiver]
        self._spans = spans(math.prod(weight.shape) for weight in self._weights)
        values = np.concatenate([xp.to_numpy(weight).ravel() for weight in self._weights])
        start, rest = np.split(values.astype(float), [self._spans[len(own) - 1].stop])
        self.start = State(start, rest, np.zeros(len(space.excesses(start))))
        self._step, self._rate = compiled(self._slopes_at), compiled(chain.rate)

    def _assign(self, values: Tensor) -> None:
        xp = self._chain.xp
        for weight, span in zip(self._weights, self._spans, strict=True):
            xp.assign(weight, xp.reshape(values[span], tuple(weight.shape)))

    def load(self, state: State) -> None:
        """Give the chain those weights."""
        self._assign(self._chain.constant(np.concatenate(state[:2])))

    def _slopes_at(self, values: Tensor) -> Tensor:
        self._assign(values)
        return self._chain.xp.value_and_slopes(self._chain.loss, self._weights)

    def _sampled(self, values: Floats) -> tuple[float, Floats]:
        """The rate, and the gradient of the loss."""
        found = self._chain.xp.to_numpy(self._step(self._chain.constant(values))).astype(float)
        if not np.isfinite(found).all():
            raise ValueError(
                "the channel must give finite symbols, likelihoods and gradients; got NaN"
            )
        self._advance(-found[0])
        return -found[0], found[1:]

    def train(self, state: State, sizes: Floats, moves: bool = True) -> tuple[State, Floats]:
        """Follow a schedule of step sizes, and give the sampled rate at each.

        If the constellation ``moves``, it ends on its mean over the last three quarters, pushed
        inside the bounds.
        """
        space, count, multipliers = self._space, len(state.constellation), state.multipliers
        values, trace, rates = np.concatenate(state[:2]), [], []
        means = np.zeros((2, len(values)))
        for step, size in enumerate(sizes, 1):
            rate, slopes = self._sampled(values)
            if space.bounds:
                force = np.maximum(multipliers + _PENALTY * space.excesses(values[:count]), 0)
                multipliers = multipliers + _DUAL_STEP * (force - multipliers)
                slopes[:count] += force @ space.excess_slopes(values[:count])
            means = _MEMORIES * means + (1 - _MEMORIES) * [slopes, slopes**2]
            mean, square = means / (1 - _MEMORIES**step)
            pace = np.where(
                np.arange(len(values)) < count, size * moves, min(size, _FASTEST_RECEIVER)
            )
            values = values - pace * mean / (np.sqrt(square) + 1e-8)
            trace.append(values[:count].copy())
            rates.append(rate)
        end = space.pushed_inside(space.mean(np.array(trace[len(sizes) // 4 :])))
        return State(end, values[count:], multipliers), np.array(rates)

    def test(self, state: State, steps: int) -> Floats:
        """Independent estimates of the rate."""
        self.load(state)
        rates = []
        for _ in range(steps):
            rates.append(float(self._chain.xp.to_numpy(self._rate())))
            self._advance(rates[-1])
        return np.array(rates)
