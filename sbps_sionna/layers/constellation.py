"""What a layer takes as ``dist``: fixed points and probabilities, or ones that are weights."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config

from sbps_sionna import gradients
from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import Layer, register
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.links.demapper import log_prior
from sbps_sionna.theory.constellation import Constellation, as_constellation
from sbps_sionna.theory.labeling import label_bits
from sbps_sionna.theory.parametric import Family
from sbps_sionna.theory.shaping import Shaping
from sbps_sionna.theory.trainable import Trainable

_TINY = 1e-30


@register
class TrainableConstellation(Layer):
    """A constellation whose probabilities, and if you like points, are trainable.

    Give it to other layers as ``dist``. Called itself, it is a source that draws labels from its
    pmf. A draw has no gradient; :class:`RateLoss` supplies it.

    Args:
        order: M, the number of real points.
        steps: The number of sign-bit probabilities; len(p), or else 2, if left out.
        p: The probabilities of the outer points where training starts; uniform if left out.
        geometric: Train the points too. They stay ascending, symmetric and of mean power 1.
        family: In place of steps, a family of ``optimize_pmf``, or ``"uniform"`` to train the
            points alone.
        levels: The number of bit levels that this family shapes.
        labeling: ``"gray"`` or ``"natural"``.

    Input:
        Any real tensor ``(..., n)``. Only its shape is used.

    Output:
        Drawn labels ``(..., n, m)``, with m = log2(M).

    >>> own = TrainableConstellation(8, p=[0.1, 0.3], geometric=True)
    >>> own(np.zeros((5, 64))).shape.as_list(), own.constellation.pmf[:2].round(3).tolist()
    ([5, 64, 3], [0.025, 0.075])
    """

    _arguments = ("order", "steps", "geometric", "family", "levels", "labeling")

    def __init__(
        self,
        order: int,
        steps: int | None = None,
        *,
        p: Sequence[float] | Shaping | None = None,
        geometric: bool = False,
        family: str | None = None,
        levels: int | None = None,
        labeling: str = "gray",
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        own = self._own = Trainable(order, steps, p, geometric, family, levels, labeling)
        self.order, self.steps, self.geometric = own.order, own.steps, own.geometric
        self.family, self.levels, self.labeling = family, own.levels, labeling
        self._angles = self._weight("angles", own.angles, trained=len(own.angles) > 0)
        self._roots = self._weight("roots", np.ones(own.order // 2), trained=own.geometric)

    def _weight(self, name: str, start: np.ndarray, trained: bool) -> Any:
        if not trained:
            return start.astype(np.float32)
        return self.add_weight(start.shape, keras.initializers.Constant(start), name=name)

    @property
    def constellation(self) -> Constellation:
        """The present points and probabilities, ready for ``design_link(points=)``."""
        return self._own.constellation(np.array(self._angles, float), np.array(self._roots, float))

    @property
    def shaping(self) -> Shaping | None:
        """The present p; ``None`` for a family that sign-bit shaping cannot send."""
        return self._own.shaping(np.array(self._angles, float))

    def _tensors(self) -> tuple[Tensor, Tensor]:
        """The points and the pmf, with their gradients."""
        family = Family(*(tf.constant(table, tf.float32) for table in self._own.tables))
        pmf = family.pmf(tf.convert_to_tensor(self._angles), keras.ops)
        return family.points(tf.convert_to_tensor(self._roots), pmf, keras.ops), pmf

    def call(self, rows: Tensor) -> Tensor:
        rows = tensors.real("the input", rows, None)
        # In float32 a point of probability 0 would still be drawn once in 10^7 symbols.
        ends = tf.cumsum(tf.cast(tf.stop_gradient(self._tensors()[1]), tf.float64))
        draws = sionna_config.tf_rng.uniform([tf.size(rows)], dtype=tf.float64) * ends[-1]
        points = tf.reshape(tf.searchsorted(ends[:-1], draws, "right"), tf.shape(rows))
        labels = label_bits(self.order, self.labeling)
        return tensors.floats(tensors.pick(labels, tf.ensure_shape(points, rows.shape)))


class Alphabet:
    """A checked ``dist`` argument. A layer keeps ``saved`` as its ``dist``."""

    def __init__(self, dist: Any, labeling: str | None = None, default: str = "natural") -> None:
        self._given, self._is_trained = dist, isinstance(dist, TrainableConstellation)
        values = dist.constellation if self._is_trained else gradients.constant("dist", dist)
        #: For the order and the labels. If it is trained, its values are those at the start.
        self.fixed = as_constellation(values, labeling, default)
        has_points = self._is_trained or isinstance(dist, Constellation)
        self.saved = dist if has_points else self.fixed.pmf.copy()
        self.order, self.m = self.fixed.labels.shape

    def tensors(self) -> tuple[Tensor, Tensor]:
        """The points, and the logarithm of their probabilities."""
        if self._is_trained:
            points, pmf = self._given._tensors()
            return points, tf.math.log(pmf + _TINY)
        if tf.is_tensor(self._given):  # a tape may watch it by now
            gradients.constant("dist", self._given)
        own = self.fixed
        return tf.constant(own.points, tf.float32), tf.constant(log_prior(own), tf.float32)

    def numbers(self, labels: Tensor) -> Tensor:
        """The point of each label ``(..., n, m)``."""
        own = tensors.to_number(tensors.integers("labels", labels, None, self.m))
        return tensors.pick(np.argsort(self.fixed.labels @ 2 ** np.arange(self.m)), own)
