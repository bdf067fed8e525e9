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
from sbps_sionna._differentiable.trainable import TrainableConstellation, present
from sbps_sionna.channels.symbols import FARTHEST, LEAST_NO
from sbps_sionna.demappers.levels import LIMIT, log_prior
from sbps_sionna.demappers.shapes import Format

_TINY, _RULED_OUT = 1e-30, -1e30


def at_unit_power(xp: Any, parts: Tensor, pmf: Tensor) -> Tensor:
    """Points ``(..., M, dimension)``, scaled so that a real symbol has mean power 1."""
    power = xp.sum(pmf * xp.mean(parts * parts, -1), -1)
    return parts / xp.sqrt(power)[..., None, None]


def log_of(xp: Any, pmf: Tensor) -> Tensor:
    """A prior, kept finite."""
    return xp.log(pmf + _TINY)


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
        #: Those of a trainable constellation; ``None`` for a fixed one.
        self.draws = dist._draws if isinstance(dist, TrainableConstellation) else None
        self._given = (dist,)  # in a tuple, so that only its layer tracks it
        values = dist.constellation if self.draws else gradients.constant("dist", dist)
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
        has_points = self.draws or isinstance(self._given[0], Constellation)
        return self._given[0] if has_points else self.fixed.pmf.copy()

    def tensors(self, rows: Tensor, points: Any = None, pmf: Any = None) -> tuple[Tensor, Tensor]:
        """The points' real symbols and the prior, as they are now and with any gradient.

        A call's ``points`` or ``pmf`` takes the place of its own. With one set for each of the
        ``rows``, the results have their batch axes.
        """
        xp, holds_p = self.xp, self.draws is not None and self.draws.holds_p
        if self.draws is None:
            xp.require_constant("dist", self._given[0])
            parts, prior = xp.tensor("points", self.points), xp.tensor("prior", self.prior)
            if points is None and pmf is None:
                return parts, prior
            own = xp.exp(prior)
        else:
            parts, own = (xp.cast_like(one, self.prior) for one in present(self._given[0], holds_p))
        if pmf is not None:
            own = tensors.for_each("pmf", tensors.pmf(xp, pmf, self.order), rows)
            own = tensors.held(xp, own) if holds_p else own
        parts = parts if points is None else self._parts(points, rows)
        return at_unit_power(xp, parts, own), log_of(xp, own)

    def _parts(self, points: Any, rows: Tensor) -> Tensor:
        xp = self.xp
        points = tensors.for_each("points", tensors.symbols(xp, "points", points, self.order), rows)
        if xp.is_complex(points) != (self.dimension == 2):
            kind = "complex" if self.dimension == 2 else "real"
            raise ValueError(
                f"points must be {kind}, as those of dist are; got {xp.dtype_name(points)}"
            )
        energy = xp.sum(tensors.power(xp, points), -1)
        xp.require(
            (energy > 0) & (energy < math.inf), energy, "points must have a finite energy above 0"
        )
        return (
            xp.stack([xp.real(points), xp.imag(points)], -1)
            if self.dimension == 2
            else points[..., None]
        )

    def bits(self, labels: Any) -> Tensor:
        """Checked labels ``(..., points, m)``. Square QAM also takes those of its two parts."""
        labels = self.xp.tensor("labels", labels)
        if self._is_square and len(labels.shape) > 1 and labels.shape[-1] == self.m // 2:
            labels = tensors.regrouped(self.xp, labels, self.m)
        return tensors.integers(self.xp, "labels", labels, None, self.m)

    def numbers(self, bits: Tensor) -> Tensor:
        """The point of each checked label."""
        return self.xp.take(self._by_label, tensors.to_number(self.xp, bits))

    def pick(self, table: Tensor, numbers: Tensor) -> Tensor:
        """Those points' entries of a table ``(M,)``, or of one for each example."""
        return (
            self.xp.take(table, numbers)
            if len(table.shape) == 1
            else self.xp.take_each(table, numbers)
        )

    def symbols(self, numbers: Tensor, parts: Tensor = None) -> Tensor:
        """The real symbols of points. ``parts`` may come from :meth:`tensors`."""
        parts = self.tensors(numbers)[0] if parts is None else parts
        both = [self.pick(parts[..., part], numbers) for part in range(self.dimension)]
        return both[0] if self.dimension == 1 else tensors.interleave(self.xp, *both)

    def metrics(self, y: Tensor, no: Tensor, points: Any = None, pmf: Any = None) -> Tensor:
        """The log posterior of each point up to a constant, from real symbols and their noise."""
        xp, span = self.xp, self.dimension
        if span == 2 and y.shape[-1] is not None:
            validators.qam(True, y.shape[-1])
        y, weight = xp.clip(y, -FARTHEST, FARTHEST), 0.5 / xp.clip(no, LEAST_NO)
        parts, prior = self.tensors(y, points, pmf)
        total = prior[..., None, :]
        for part in range(span):
            errors = y[..., part::span, None] - parts[..., None, :, part]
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
