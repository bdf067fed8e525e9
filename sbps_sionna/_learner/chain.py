"""The chain that ``learn_shaping`` trains, and an unbiased estimate of its gradient."""

import contextlib
import math
from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.adapters import call_demapper
from sbps_sionna._differentiable.alphabet import Alphabet
from sbps_sionna._differentiable.rate import above_baseline, symbol_costs
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._differentiable.trainable import TrainableConstellation
from sbps_sionna.channels.observation import Observation, as_observation
from sbps_sionna.demappers.base import parameters_of

_SYMBOLS_PER_STEP, _LEAST_BLOCKS = 2**12, 4


class Chain:
    """Source, mapper, channel, demapper and loss. Run it inside ``xp.seeded(channel, ...)``."""

    def __init__(
        self,
        source: TrainableConstellation,
        channel: Any,
        snr_db: float,
        metric: str,
        n: int,
        qam: bool,
    ) -> None:
        self.source, self.channel, self.metric, self.qam = source, channel, metric, qam
        self.xp, self._alphabet = source.xp, source._make(Alphabet, source)
        blocks = max(_SYMBOLS_PER_STEP // n // 2 * 2, _LEAST_BLOCKS)
        self.shape = min(blocks, getattr(channel, "blocks_per_call", None) or blocks), n
        self.no = self.constant(10 ** (-snr_db / 10))
        self._rows = self.constant(np.zeros((self.shape[0], n // source.dimension)))
        #: The points in one of the channel's symbols.
        self._span = (1 + qam) // source.dimension
        self._call = channel
        self.demapper: Any = None
        #: How far a symbol's effect goes: ``"symbol"``, ``"block"`` or ``"batch"``.
        self.reach = "symbol"

    def constant(self, values: Any) -> Tensor:
        """A tensor where the chain lies."""
        return self.xp.input_of(self.source, np.asarray(values, np.float32))

    def draw(self) -> Tensor:
        """The labels of one step. A mapper inside the channel must not be taken for theirs."""
        labels = self.source(self._rows)
        self.source._draws.mapped()
        return labels

    def map(self, labels: Tensor) -> Tensor:
        """Their symbols."""
        x = self._alphabet.symbols(self._alphabet.numbers(self._alphabet.bits(labels)))
        return tensors.pair_up(self.xp, x) if self.qam else x

    def send(self, x: Tensor) -> Any:
        """The channel's output."""
        with self.xp.redirected():
            return self._call(x, no=self.no)

    def costs(self, labels: Tensor, training: bool = False) -> list[Tensor]:
        """Minus the rate and the score of each symbol, real or complex."""
        xp, seen = self.xp, as_observation(self.send(self.map(labels)), self.no)
        arguments = self.demapper, parameters_of(self.demapper), seen, self._alphabet.fixed
        logits = call_demapper(xp, *arguments, **(xp.TRAINING if training else {}))
        both = symbol_costs(self._alphabet, self.metric, labels, logits)
        return [xp.sum(xp.reshape(one, (self.shape[0], -1, self._span)), -1) for one in both]

    def rate(self) -> Tensor:
        """The sampled rate, in bits a real symbol."""
        return -self.xp.sum(self.costs(self.draw())[0]) / math.prod(self.shape)

    def loss(self) -> Tensor:
        """Minus the sampled rate, with an unbiased gradient."""
        labels = self.draw()
        if self.reach == "symbol" or self.source.family == "uniform":
            costs, scores = self.costs(labels, training=True)
            total = self.xp.sum(costs + scores * above_baseline(self.xp, costs))
        else:
            total = self._loss_with_memory(labels)
        return total / math.prod(self.shape)

    def _loss_with_memory(self, labels: Tensor) -> Tensor:
        """A symbol's score must also weigh the costs of the others, which would drown it in noise.

        So a twin batch, with half of the symbols drawn anew, meets the same channel. The kept
        symbols' costs then differ only by what the others did to them. One ordered pair in four is
        a changed symbol and a kept one, and twin and original each give an estimate.
        """
        xp = self.xp
        kept = xp.uniform(self._rows[:, :: self._span]) < 0.5
        each = xp.reshape(xp.stack([kept] * self._span, -1), (self.shape[0], -1, 1))
        twin = xp.where(each, labels, self.draw())
        with xp.rewound(self.channel):
            twin_costs, twin_scores = self.costs(twin, training=True)
        costs, scores = self.costs(labels, training=True)
        rows = 1 if self.reach == "batch" else self.shape[0], -1
        effect = xp.sum(xp.reshape(xp.where(kept, costs - twin_costs, 0.0), rows), -1)
        across = 2 * xp.sum(xp.reshape(scores - twin_scores, rows), -1) * xp.stop_gradient(effect)
        # Across a batch the other blocks' mean would depend on this one's symbols.
        own = xp.stop_gradient(costs) if self.reach == "batch" else above_baseline(xp, costs)
        return xp.sum(costs + scores * own) + xp.sum(across)

    def examine_channel(self, has_own_receiver: bool = False) -> None:
        """Refuse a channel that cannot be learned on, and find its reach."""
        xp, labels = self.xp, self.draw()

        def energy() -> Tensor:
            y = self._first_call(x := self.map(labels))
            is_alike = hasattr(y, "shape") and (y.shape, y.dtype) == (x.shape, x.dtype)
            if not (is_alike or has_own_receiver):
                raise ValueError(
                    f"the channel must return a {xp.dtype_name(x)} tensor of its input's shape, or "
                    f"get a demapper= of its own; got {validators.show(y)}"
                )
            return xp.sum(tensors.power(xp, xp.tensor("y", y)))

        found = xp.to_numpy(xp.value_and_slopes(energy, xp.trained_weights(self.source)))
        if not np.isfinite(found).all():
            raise ValueError(
                "the channel must give finite symbols and gradients; got NaN or infinity"
            )
        if not found[1:].any():
            raise ValueError(
                "the channel must be differentiable in its input, but its gradient is cut or zero: "
                "look for stop_gradient, detach, rounding or NumPy in it"
            )
        self.reach = self._reach(self.map(labels), has_own_receiver)

    def _first_call(self, x: Tensor) -> Any:
        try:
            return as_observation(self.send(x), self.no).y
        except MemoryError:
            raise
        except Exception as error:
            raise ValueError(
                f"the channel failed on {self.xp.dtype_name(x)} symbols of shape {tuple(x.shape)}; "
                f"n= and qam= set what it is given. It said: {error}"
            ) from error

    def _observed(self, x: Tensor) -> Observation:
        """As arrays. The generators are put back, so that the same noise comes again."""
        with self.xp.rewound(self.channel):
            seen = as_observation(self.send(x), self.no)
        return Observation(
            *(one if one is None else np.asarray(self.xp.unwrapped(one)) for one in seen)
        )

    def _reach(self, x: Tensor, has_own_receiver: bool) -> str:
        """Change some symbols of the first block, and see where else the output moves."""
        is_changed = np.zeros(tuple(x.shape), bool)
        is_changed[0] = np.random.default_rng(0).random(x.shape[1]) < 0.5
        other = self.xp.where(self.constant(is_changed) > 0, self.map(self.draw()), x)
        first, again, changed = map(self._observed, (x, x, other))
        if not np.allclose(first.y, again.y, 1e-5, 1e-6):
            return "block"  # its noise cannot be replayed, so nothing can be told
        pairs = [pair for pair in zip(first, changed, strict=True) if np.ndim(pair[0])]
        moves = [~np.isclose(*pair, 1e-5, 1e-6) for pair in pairs]
        if any(moved[1:].any() for moved in moves):
            return "batch"
        spreads = (one & ~is_changed if one.shape == is_changed.shape else one for one in moves)
        # A user's receiver may have memory of its own.
        return "block" if has_own_receiver or any(map(np.any, spreads)) else "symbol"

    def runs_compiled(self, seed: int) -> bool:
        """Whether a traced form of the channel is the eager one. If so, it is used from now on."""
        xp, x = self.xp, self.map(self.draw())

        def output(send: Any) -> np.ndarray:
            xp.reseed(self.channel, seed)
            return xp.to_numpy(as_observation(send(x), self.no).y)

        eager, close = output(self.send), 1e-3 * float(self.no) ** 0.5
        for convert in (lambda same: same, xp.converted):
            # A user's layer may do anything that a graph cannot. NumPy's noise is traced as fixed.
            with contextlib.suppress(Exception):
                self._call = convert(self.channel)
                traced = xp.compiled(lambda symbols: self.send(symbols), False)
                traced(x)
                if np.median(np.abs(output(traced) - eager)) < close:
                    return True
        self._call = self.channel
        return False
