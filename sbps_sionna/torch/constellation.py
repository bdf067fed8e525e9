"""What a block takes as ``dist``: fixed points and probabilities, or ones that are parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from sionna.phy.utils import rand
from torch import Tensor

from sbps_sionna import gradients
from sbps_sionna.links.demapper import IMPOSSIBLE, LIMIT, candidates, log_prior
from sbps_sionna.theory.constellation import Constellation, as_constellation, sionna_order
from sbps_sionna.theory.parametric import Family
from sbps_sionna.theory.shaping import Shaping
from sbps_sionna.theory.trainable import Trainable
from sbps_sionna.torch import tensors
from sbps_sionna.torch.base import Block

_TINY = 1e-30


class TrainableConstellation(Block):
    """A constellation whose probabilities, and if you like points, are trainable.

    Give it to other blocks as ``dist``. Called itself, it is a source that draws labels from its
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
    >>> list(own.state_dict()), own.constellation.pmf[:2].round(3).tolist()
    (['angles', 'roots'], [0.025, 0.075])
    """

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
        self._own = Trainable(order, steps, p, geometric, family, levels, labeling)
        self.order, self.family, self.labeling = self._own.order, family, labeling
        self._keep(labels=self._own.labels.astype(float), **self._own.tables._asdict())
        for name, start, is_trained in (
            ("angles", self._own.angles, len(self._own.angles) > 0),
            ("roots", np.ones(self.order // 2), self._own.geometric),
        ):
            if is_trained:
                self.register_parameter(name, torch.nn.Parameter(self._tensor(start)))
            else:
                self._keep(**{name: start})

    @property
    def constellation(self) -> Constellation:
        """The present points and probabilities, ready for ``design_link(points=)``."""
        values = (one.double().numpy(force=True) for one in (self.angles, self.roots))
        return self._own.constellation(*values)

    @property
    def shaping(self) -> Shaping | None:
        """The present p; ``None`` for a family that sign-bit shaping cannot send."""
        return self._own.shaping(self.angles.double().numpy(force=True))

    def _tensors(self) -> tuple[Tensor, Tensor]:
        """The points and the pmf, with their gradients."""
        family = Family(self.features, self.groups, self.ladder)
        pmf = family.pmf(self.angles, torch)
        return family.points(self.roots, pmf, torch), pmf

    def call(self, rows: Tensor) -> Tensor:
        # In float32 a point of probability 0 would still be drawn once in 10^7 symbols.
        ends = self._tensors()[1].detach().double().cumsum(0)
        shape = tensors.real("the input", rows, None).shape
        draws = rand(shape, dtype=torch.float64, device=self.device) * ends[-1]
        return self.labels[torch.searchsorted(ends[:-1], draws, right=True)]


class Alphabet(Block):
    """A checked ``dist`` argument, with its tables."""

    def __init__(self, dist: Any, labeling: str | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.trained = dist if isinstance(dist, TrainableConstellation) else None
        values = gradients.constant("dist", dist) if self.trained is None else dist.constellation
        if isinstance(values, Tensor):
            values = values.numpy(force=True)
        #: For the order and the labels. If it is trained, its values are those at the start.
        own = self.fixed = as_constellation(values, labeling, "natural")
        self.order, self.m = own.labels.shape
        self._keep(points=own.points, prior=log_prior(own), places=np.argsort(sionna_order(own)))
        self._keep(by_label=np.argsort(own.labels @ 2 ** np.arange(self.m)))
        for level in range(self.m):
            for used in range(level + 1):
                self._keep(**{f"options_{level}_{used}": candidates(own, level, used).indices})

    def tensors(self) -> tuple[Tensor, Tensor]:
        """The points, and the logarithm of their probabilities."""
        if self.trained is None:
            return self.points, self.prior
        points, pmf = self.trained._tensors()
        return points.to(self.dtype), (pmf + _TINY).log().to(self.dtype)

    def numbers(self, labels: Tensor) -> Tensor:
        """The point of each label ``(..., n, m)``."""
        return self.by_label[tensors.to_number(tensors.bits("labels", labels, None, self.m))]

    def point_logits(self, logits: Tensor, kind: str) -> Tensor:
        """Finite ``(..., n, M)``, from logits of ``"points"`` or of Sionna's QAM ``"pairs"``."""
        logits = logits.clamp(IMPOSSIBLE, -IMPOSSIBLE)
        if kind == "points":
            return logits
        pairs = logits.unflatten(-1, (self.order, self.order))
        halves = torch.stack([pairs.logsumexp(-1), pairs.logsumexp(-2)], -2)
        return halves[..., self.places].flatten(-3, -2)

    def bit_logits(self, metrics: Tensor, known: Tensor | None = None) -> Tensor:
        """``(..., n, m)`` from the points' logits, each given the ``known`` bits below it."""
        logits = []
        for level in range(self.m):
            used = 0 if known is None else min(level, known.shape[-1])
            options = getattr(self, f"options_{level}_{used}")
            if known is None or not used:
                sets = metrics[..., options[0]]
            else:
                chosen = options[tensors.to_number(known[..., :used])].flatten(-2)
                sets = metrics.gather(-1, chosen).unflatten(-1, options.shape[1:])
            zero, one = sets.logsumexp(-1).unbind(-1)
            logits.append((one - zero).clamp(-LIMIT, LIMIT))
        return torch.stack(logits, -1)
