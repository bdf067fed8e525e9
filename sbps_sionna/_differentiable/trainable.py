"""A constellation whose probabilities and points are weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.labeling import label_bits
from sbps_sionna._constellations.shaping import Shaping
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.base import Layer
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._theory.parametric import FAIR, Family, named_family, shaped_levels, stepwise

# At an angle of exactly 0 or 90 degrees the gradient vanishes, and training could not leave.
_OFF_THE_END = 1e-4


def starting_angles(order: int, steps: int | None, p: Any) -> Floats:
    """Those of the arguments ``steps`` and ``p``."""
    if not isinstance(p, Shaping):
        p = Shaping(order, [0.5] * validators.steps(steps, order) if p is None else p)
    if p.order != order:
        raise ValueError(f"p must be a Shaping of the order {order}; got {p.order}")
    if steps not in (None, p.steps):
        raise ValueError(f"steps must be len(p) = {p.steps} or left out; got {steps}")
    return np.clip(np.arcsin(np.sqrt(p.p)), _OFF_THE_END, 2 * FAIR - _OFF_THE_END)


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

    >>> import numpy as np
    >>> from sbps_sionna import learning
    >>> own = learning.TrainableConstellation(8, p=[0.1, 0.3], geometric=True)
    >>> list(own(np.zeros((5, 64))).shape), own.constellation.pmf[:2].round(3).tolist()
    ([5, 64, 3], [0.025, 0.075])
    """

    _arguments = ("order", "steps", "geometric", "family", "levels", "labeling")
    angles: Tensor
    roots: Tensor
    _features: Tensor
    _groups: Tensor
    _ladder: Tensor
    _labels: Tensor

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
        self.order = validators.order(order)
        self.geometric = validators.flag("geometric", geometric)
        self.family, self.labeling = family, labeling
        self.steps = self.levels = None
        if family is None:
            if levels is not None:
                raise ValueError(f"levels goes with a family; got levels={levels!r} without one")
            angles = starting_angles(self.order, steps, p)
            self.steps = len(angles)
        elif steps is not None or p is not None:
            raise ValueError(
                f"give steps and p, or a family; got steps={validators.show(steps)}, "
                f"p={validators.show(p)} and family={validators.show(family)}"
            )
        else:
            self.levels = shaped_levels(self.order, family, levels)
            angles = np.full(self.tables.features.shape[1], FAIR)
        if not (len(angles) or self.geometric):
            raise ValueError("geometric must be True for the family 'uniform', which has no p")
        self._keep(_labels=label_bits(self.order, labeling).astype(float))
        self._keep(**{f"_{name}": table for name, table in self.tables._asdict().items()})
        starts = {"angles": angles, "roots": np.ones(self.order // 2)}
        for (name, start), is_trained in zip(starts.items(), (len(angles), geometric), strict=True):
            self._weight(name, start, True) if is_trained else self._keep(**{name: start})

    @property
    def tables(self) -> Family:
        """The family as NumPy tables, which the optimisers read too."""
        if self.family is None:
            return stepwise(self.order, self.steps or 1)
        return named_family(self.order, self.family, self.levels)

    @property
    def constellation(self) -> Constellation:
        """The present points and probabilities, ready for ``design_link(points=)``."""
        angles, roots = (self.xp.to_numpy(one).astype(float) for one in (self.angles, self.roots))
        return self.tables.constellation(angles, roots, self.labeling)

    @property
    def shaping(self) -> Shaping | None:
        """The present p; ``None`` for a family that sign-bit shaping cannot send."""
        if self.family == "uniform":
            return Shaping.uniform(self.order)
        if self.family in (None, "sign-bit") or (self.family, self.levels) == ("conditional", 1):
            return Shaping(self.order, np.sin(self.xp.to_numpy(self.angles).astype(float)) ** 2)
        return None

    def tensors(self) -> tuple[Tensor, Tensor]:
        """Give the present constellation for a loss of your own.

        Returns:
            The points and their probabilities, each ``(M,)``, with their gradients.
        """
        xp = self.xp
        weights = self._features, self._groups, self._ladder, self.angles, self.roots
        *tables, angles, roots = (xp.tensor("a weight", one) for one in weights)
        pmf = Family(*tables).pmf(angles, xp)
        return Family(*tables).points(roots, pmf, xp), pmf

    def call(self, rows: Tensor) -> Tensor:
        rows = tensors.real(self.xp, "the input", rows, None)
        return self.xp.take(self._labels, self.xp.draw(self.tensors()[1], rows))
