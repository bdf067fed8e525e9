"""The chain that ``learn_shaping`` trains, and an unbiased estimate of its gradient."""

from typing import Any

import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config

from sbps_sionna._base import validators
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.adapters import call_demapper
from sbps_sionna._differentiable.rate import above_baseline, symbol_costs
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.channels.observation import as_observation
from sbps_sionna.demappers.base import parameters_of
from sbps_sionna.layers import xp
from sbps_sionna.layers.global_streams import tensorflow_redirected
from sbps_sionna.layers.ops.tables import Alphabet
from sbps_sionna.layers.seeding import reseed, rewound
from sbps_sionna.layers.shells import ASKMapper, TrainableConstellation

_SYMBOLS_PER_STEP, _LEAST_BLOCKS = 2**12, 4


class Chain:
    """Source, mapper, channel, demapper and loss. Run it inside ``seeded(channel, ...)``."""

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
        self.shape = max(_SYMBOLS_PER_STEP // n // 2 * 2, _LEAST_BLOCKS), n
        self.no = tf.constant(10 ** (-snr_db / 10), tf.float32)
        self.mapper, self._alphabet = ASKMapper(source, qam), Alphabet(source)
        self.demapper: Any = None
        #: How far a symbol's effect goes: ``"symbol"``, ``"block"`` or ``"batch"``.
        self.reach = "symbol"

    def draw(self) -> Tensor:
        """The labels of one step."""
        return self.source(tf.zeros(self.shape))

    def send(self, x: Tensor) -> Any:
        """The channel's output."""
        with tensorflow_redirected():
            return self.channel(x, no=self.no)

    def costs(self, labels: Tensor, training: bool = False) -> tuple[Tensor, Tensor]:
        """Minus the rate and the score of each symbol, real or complex."""
        logits = self._demap(self.send(self.mapper(labels)), training)
        return tuple(
            tf.reduce_sum(tf.reshape(part, [self.shape[0], -1, 1 + self.qam]), axis=-1)
            for part in symbol_costs(self._alphabet, self.metric, labels, logits)
        )

    def _demap(self, output: Any, training: bool) -> Tensor:
        seen, takes = as_observation(output, self.no), parameters_of(self.demapper)
        return call_demapper(
            xp, self.demapper, takes, seen, self._alphabet.fixed, training=training
        )

    def rates(self) -> Tensor:
        """The sampled rate of each block, in bits a real symbol."""
        return -tf.reduce_sum(self.costs(self.draw())[0], axis=-1) / self.shape[1]

    def loss(self) -> Tensor:
        """Minus the sampled rate, with an unbiased gradient."""
        labels = self.draw()
        if self.reach == "symbol":
            costs, scores = self.costs(labels, training=True)
            total = tf.reduce_sum(costs + scores * above_baseline(xp, costs))
        else:
            total = self._loss_with_memory(labels)
        return total / float(np.prod(self.shape))

    def _loss_with_memory(self, labels: Tensor) -> Tensor:
        """A symbol's score must also weigh the costs of the others, which would drown it in noise.

        So a twin batch, with half of the symbols drawn anew, meets the same channel. The kept
        symbols' costs then differ only by what the others did to them. One ordered pair in four is
        a changed symbol and a kept one, and twin and original each give an estimate.
        """
        coins = sionna_config.tf_rng.uniform([self.shape[0], self.shape[1] // (1 + self.qam)])
        kept = coins < 0.5
        twin = tf.where(tf.repeat(kept, 1 + self.qam, axis=1)[..., None], labels, self.draw())
        with rewound(self.channel):
            twin_costs, twin_scores = self.costs(twin, training=True)
        costs, scores = self.costs(labels, training=True)
        axis = None if self.reach == "batch" else -1
        effect = tf.reduce_sum(tf.where(kept, costs - twin_costs, 0.0), axis)
        across = 2 * tf.reduce_sum(scores - twin_scores, axis) * tf.stop_gradient(effect)
        # Across a batch the other blocks' mean would depend on this one's symbols.
        own = tf.stop_gradient(costs) if self.reach == "batch" else above_baseline(xp, costs)
        return tf.reduce_sum(costs + scores * own) + tf.reduce_sum(across)

    def examine_channel(self) -> None:
        """Refuse a channel that cannot be learned on, and find its reach."""
        x = self.mapper(self.draw())
        with tf.GradientTape() as tape:
            tape.watch(x)
            y = tf.nest.flatten(self._first_call(x))[0]
        if not tf.is_tensor(y) or y.shape != x.shape or y.dtype.is_complex != self.qam:
            raise ValueError(
                f"the channel must return a {'complex' if self.qam else 'real'} tensor of its "
                f"input's shape; got {validators.show(y)}"
            )
        slope = tape.gradient(y, x)
        slope = np.zeros(1) if slope is None else tf.convert_to_tensor(slope).numpy()
        if not (np.isfinite(y).all() and np.isfinite(slope).all()):
            raise ValueError(
                "the channel must give finite symbols and gradients; got NaN or infinity"
            )
        if not slope.any():
            raise ValueError(
                "the channel must be differentiable in its input, but its gradient is cut or zero: "
                "look for stop_gradient, rounding or NumPy in it"
            )
        self.reach = self._reach(x)

    def _first_call(self, x: Tensor) -> Any:
        try:
            return self.send(x)
        except (ValueError, TypeError, tf.errors.InvalidArgumentError) as error:
            raise ValueError(
                f"the channel failed on {x.dtype.name} symbols of shape {tuple(x.shape)}; n= and "
                f"qam= set what it is given. It said: {error}"
            ) from error

    def _outputs(self, x: Tensor) -> np.ndarray:
        """The symbols and their noise, along a new first axis."""
        y, *noise = tf.nest.flatten(self.send(x))
        parts = (
            y,
            *(
                tensors.aligned(tensors.real(xp, "no_eff", one), y)
                for one in noise
                if one is not None
            ),
        )
        return np.stack(np.broadcast_arrays(*parts))

    def _reach(self, x: Tensor) -> str:
        """Change some symbols of the first block, and see where else the output moves."""
        is_changed = np.zeros(x.shape, bool)
        is_changed[0] = np.random.default_rng(0).random(x.shape[1]) < 0.5
        outputs = []
        for one in (x, x, tf.where(is_changed, self.mapper(self.draw()), x)):
            with rewound(self.channel):
                outputs.append(self._outputs(one))
        drifted, moved = (~np.isclose(outputs[0], one, 1e-5, 1e-6).all(0) for one in outputs[1:])
        if drifted.any():
            return "block"  # its noise cannot be replayed, so nothing can be told
        moved &= ~is_changed
        return "batch" if moved[1:].any() else "block" if moved.any() else "symbol"

    def runs_in_a_graph(self, seed: int) -> bool:
        """Whether the traced channel is the eager one. NumPy's noise would be traced as fixed."""
        x, traced = self.mapper(self.draw()), tf.function(self.send, autograph=True)
        try:
            traced(x)
        except Exception:  # whatever a user's layer does that a graph cannot
            return False
        outputs = []
        for send in (self.send, traced):
            reseed(self.channel, seed)
            outputs.append(tf.nest.flatten(send(x))[0].numpy())
        return bool(np.median(np.abs(outputs[0] - outputs[1])) < 1e-3 * np.sqrt(self.no))
