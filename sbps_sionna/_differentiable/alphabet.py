"""What a layer takes as ``dist``, and the mathematics of mapping and demapping on it."""

import math
from typing import Any

import numpy as np

from sbps_sionna._base import gradients, validators
from sbps_sionna._constellations.constellation import (
    Constellation,
    as_constellation,
    real_factor,
    sionna_order,
)
from sbps_sionna._constellations.labeling import as_numbers
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.base import Tables
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._differentiable.trainable import TrainableConstellation
from sbps_sionna.channels.symbols import FARTHEST, LEAST_NO
from sbps_sionna.demappers.levels import LIMIT, log_prior
from sbps_sionna.demappers.shapes import Format

_TINY, _RULED_OUT = 1e-30, -1e30


class Alphabet(Tables):
    """A checked ``dist`` argument with its tables. A layer keeps :meth:`saved` as its ``dist``."""

    #: Each point's real symbols, ``(M, dimension)``, the logarithm of its probability, its bits,
    #: and its place in Sionna's order.
    points: Tensor
    prior: Tensor
    labels: Tensor
    places: Tensor
    #: The point of each label, and each level's points with a 0 and with a 1, ``(m, 2, M/2)``.
    _by_label: Tensor
    _halves: Tensor

    def __init__(self, dist: Any, labeling: str | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._is_trained = isinstance(dist, TrainableConstellation)
        self._given = (dist,)  # in a tuple, so that only its layer tracks it
        values = dist.constellation if self._is_trained else gradients.constant("dist", dist)
        #: For the order and the labels. If it is trained, its values are those at the start.
        own = self.fixed = as_constellation(self.xp.unwrapped(values), labeling, "natural")
        (self.order, self.m), self.dimension = own.labels.shape, own.dimension
        self.format = Format(own, 0, False)
        self._is_square = real_factor(own) is not own
        halves = np.argsort(own.labels.T, kind="stable").reshape(self.m, 2, -1)
        places = np.column_stack([own.points.real, own.points.imag])[:, : own.dimension]
        self._keep(
            points=places * math.sqrt(own.dimension), prior=log_prior(own), labels=own.labels
        )
        self._keep(places=np.argsort(sionna_order(own)), _halves=halves)
        self._keep(_by_label=np.argsort(as_numbers(own.labels)))

    def saved(self) -> Any:
        """What was given, or for the odd integers their pmf."""
        has_points = self._is_trained or isinstance(self._given[0], Constellation)
        return self._given[0] if has_points else self.fixed.pmf.copy()

    def tensors(self) -> tuple[Tensor, Tensor]:
        """``points`` and ``prior`` as they are now, with any gradient."""
        xp = self.xp
        if not self._is_trained:
            xp.require_constant("dist", self._given[0])
            return xp.tensor("points", self.points), xp.tensor("prior", self.prior)
        points, pmf = (xp.cast_like(one, self.prior) for one in self._given[0].tensors())
        return points[:, None], xp.log(pmf + _TINY)

    def bits(self, labels: Any) -> Tensor:
        """Checked labels ``(..., points, m)``. Square QAM also takes those of its two parts."""
        labels = self.xp.tensor("labels", labels)
        if self._is_square and len(labels.shape) > 1 and labels.shape[-1] == self.m // 2:
            labels = tensors.regrouped(self.xp, labels, self.m)
        return tensors.integers(self.xp, "labels", labels, None, self.m)

    def numbers(self, bits: Tensor) -> Tensor:
        """The point of each checked label."""
        return self.xp.take(self._by_label, tensors.to_number(self.xp, bits))

    def symbols(self, numbers: Tensor) -> Tensor:
        """The real symbols of points."""
        return tensors.merged(self.xp, self.xp.take(self.tensors()[0], numbers))

    def metrics(self, y: Tensor, no: Tensor) -> Tensor:
        """The log posterior of each point up to a constant, from real symbols and their noise."""
        xp, span = self.xp, self.dimension
        if span == 2 and y.shape[-1] is not None:
            validators.qam(True, y.shape[-1])
        y = xp.clip(y, -FARTHEST, FARTHEST)
        weight = 0.5 / xp.clip(no, LEAST_NO)
        points, total = self.tensors()
        for part in range(span):
            errors = y[..., part::span, None] - points[:, part]
            total = total - weight[..., part::span, None] * errors * errors
        return total

    def level_logits(self, metrics: Tensor, level: int) -> Tensor:
        """One label bit's logits, from the points'."""
        sums = self.xp.logsumexp(self.xp.take_last(metrics, self._halves[level]), -1)
        return self.xp.clip(sums[..., 1] - sums[..., 0], -LIMIT, LIMIT)

    def given(self, metrics: Tensor, level: int, bit: Tensor) -> Tensor:
        """The points' logits once a label bit is known."""
        return self.xp.where(bit[..., None] == self.labels[:, level], metrics, _RULED_OUT)

    def bit_logits(self, metrics: Tensor, known: Tensor | None = None) -> Tensor:
        """``(..., points, m)``, each given the ``known`` bits below it."""
        logits = []
        for level in range(self.m):
            logits.append(self.level_logits(metrics, level))
            if known is not None and level < known.shape[-1]:
                metrics = self.given(metrics, level, known[..., level])
        return self.xp.stack(logits, -1)

    def as_rows(self, logits: Tensor, kind: str) -> Tensor:
        """Finite logits of that kind with one row a point: those of its bits, or of all points."""
        xp = self.xp
        if kind != "pairs":
            return (
                tensors.regrouped(xp, xp.clip(logits, -LIMIT, LIMIT), self.m)
                if kind == "bits"
                else logits
            )
        pairs = tensors.with_tail(xp, logits, 1, self.order, self.order)
        halves = xp.take_last(
            xp.stack([xp.logsumexp(pairs, -1), xp.logsumexp(pairs, -2)], -2), self.places
        )
        return tensors.with_tail(xp, halves, 3, 2 * xp.shape(logits)[-2], self.order)
