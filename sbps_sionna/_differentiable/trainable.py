"""A constellation whose probabilities and points are weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation, ask_of
from sbps_sionna._constellations.labeling import LABELINGS
from sbps_sionna._constellations.shaping import Shaping, shaping_of
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.base import Layer
from sbps_sionna._differentiable.draws import Draws
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._theory.parametric import FAIR, named_family, shaped_levels, stepwise
from sbps_sionna._theory.plane import PlaneSpace, check_dimension
from sbps_sionna._theory.space import Space

# At an angle of exactly 0 or 90 degrees the gradient vanishes, and training could not leave.
_OFF_THE_END = 1e-4
# Up to so many equally likely complex points, the best are not symmetric.
_FEW_POINTS = 16


def _starting_angles(order: int, steps: int | None, p: Any) -> Floats:
    """Those of the arguments ``steps`` and ``p``."""
    if not isinstance(p, Shaping):
        p = Shaping(order, [0.5] * validators.steps(steps, order) if p is None else p)
    if p.order != order:
        raise ValueError(f"p must be a Shaping of the order {order}; got {p.order}")
    if steps not in (None, p.steps):
        raise ValueError(f"steps must be len(p) = {p.steps} or left out; got {steps}")
    return np.clip(np.arcsin(np.sqrt(p.p)), _OFF_THE_END, 2 * FAIR - _OFF_THE_END)


def _check_start(start: Any, **given: Any) -> None:
    """A constellation to start from settles some other arguments."""
    if not isinstance(start, Constellation):
        raise ValueError(f"points must be a Constellation; got {validators.show(start)}")
    for name, value in given.items():
        if value is not None and value != (own := getattr(start, name, None)):
            accepted = "left out" if own is None else f"{own!r} or left out"
            raise ValueError(f"{name} must be {accepted} beside points; got {value!r}")


class TrainableConstellation(Layer):
    """A constellation whose probabilities, and if you like points, are trainable.

    Give it to other layers as ``dist``. Called itself, it is a source that draws labels from its
    pmf. A draw has no gradient; :class:`RateLoss` supplies it. While its mapper is given other
    labels, such as an encoder's, p stays as it is.

    Args:
        order: M, the number of points.
        steps: The number of sign-bit probabilities; len(p), or else 2, if left out.
        p: The probabilities of the outer points where training starts; uniform if left out.
        geometric: Train the points too. They keep mean power 1, and on the line their order and
            symmetry. Left out, they train in the plane and when ``points`` are given.
        family: In place of steps, a family of ``optimize_pmf``, or ``"uniform"`` to train the
            points alone. In the plane it is that or ``"optimal"``, the default there.
        levels: The number of bit levels that this family shapes.
        labeling: On the line, ``"gray"``, the default, or ``"natural"``. In the plane each point
            keeps its label, and can move anywhere.
        dimension: 1 for real points, the default, or 2 for 8 to 1024 complex ones.
        symmetric: In the plane, whether the quadrants mirror each other, as PAS needs. Left out,
            they do, except for 16 or fewer equally likely points.
        points: A ``Constellation`` to start from, such as a design's, with its probabilities and
            its labels. It takes the place of the order.
        frozen: ``"p"`` or ``"points"``, for the one of the two that is not to train.

    Input:
        Any real tensor ``(..., n)``. Only its shape is used. With ``pmf=``, ``(..., M)``, each
        example's labels are drawn from probabilities of its own.

    Output:
        Drawn labels ``(..., n, m)``, with m = log2(M).

    >>> import numpy as np
    >>> from sbps_sionna import learning
    >>> own = learning.TrainableConstellation(8, p=[0.1, 0.3], geometric=True)
    >>> list(own(np.zeros((5, 64))).shape), own.constellation.pmf[:2].round(3).tolist()
    ([5, 64, 3], [0.025, 0.075])
    """

    _arguments: tuple[str, ...] = (
        *("order", "steps", "geometric", "family", "levels", "labeling"),
        *("dimension", "symmetric", "points", "frozen"),
    )
    angles: Tensor
    roots: Tensor
    _labels: Tensor

    def __init__(
        self,
        order: int | None = None,
        steps: int | None = None,
        *,
        p: Sequence[float] | Shaping | None = None,
        geometric: bool | None = None,
        family: str | None = None,
        levels: int | None = None,
        labeling: str | None = None,
        dimension: int | None = None,
        symmetric: bool | None = None,
        points: Constellation | None = None,
        frozen: str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if points is not None:
            _check_start(points, order=order, p=p, labeling=labeling, dimension=dimension)
            order, labeling, dimension = points.order, points.labeling, points.dimension
        dimension = 1 if dimension is None else dimension
        self.dimension = check_dimension(dimension, steps if p is None else p, family, symmetric)
        if levels is not None and (family is None or self.dimension == 2):
            raise ValueError(f"levels goes with a family on the line; got levels={levels!r}")
        if geometric is None:
            geometric = self.dimension == 2 or points is not None
        if frozen is not None:
            validators.choice("frozen", frozen, ("p", "points"))
        self.geometric = validators.flag("geometric", geometric)
        self.steps, self.family, self.levels, self.symmetric = steps, family, levels, symmetric
        self.labeling, self.points, self.frozen, self._draws = labeling, points, frozen, Draws()
        start = self._on_the_line(order, p) if self.dimension == 1 else self._in_the_plane(order)
        self.order = self.space.order
        self._keep_start(*start)

    def _keep_start(self, angles: Floats, roots: Floats) -> None:
        """What can train is a weight even while it is frozen, and the rest a table."""
        if self.family == "uniform" and not self.geometric:
            raise ValueError("geometric must be True for the family 'uniform', which has no p")
        if self.family == "uniform":
            self._keep(angles=angles)
        else:
            self._weight("angles", angles, self.frozen != "p")
        if self.geometric:
            self._weight("roots", roots, self.frozen != "points")
        else:
            self._keep(roots=roots)
        self._keep(**{f"_{name}": table for name, table in self.space.family._asdict().items()})
        self._keep(_labels=self.constellation.labels.astype(float))

    def _on_the_line(self, order: Any, p: Any) -> tuple[Floats, Floats]:
        """Sets ``space``, and gives the angles and the roots at the start."""
        order = validators.order(order)
        labeling = "gray" if self.labeling is None else self.labeling
        self.labeling = validators.choice("labeling", labeling, LABELINGS)
        if self.points is not None and self.steps is None and self.family is None:
            ask_of(self.points)
            p = shaping_of(self.points.pmf)
            self.family = None if p else "optimal"
        if self.family is None:
            angles = _starting_angles(order, self.steps, p)
            self.steps, family = len(angles), stepwise(order, len(angles))
        else:
            self.levels = shaped_levels(order, self.family, self.levels)
            family = named_family(order, self.family, self.levels)
            angles = np.full(family.features.shape[1], FAIR)
        #: The family and what is free in it, as the optimisers know them.
        self.space: Space = Space(family, self.geometric)
        return family.weights_of(self.points) if self.points else (angles, np.ones(order // 2))

    def _in_the_plane(self, order: Any) -> tuple[Floats, Floats]:
        """The same. Points that stay, and are not given, are those of QAM."""
        if self.points is None and self.labeling is not None:
            raise ValueError(f"labeling must be left out in the plane; got {self.labeling!r}")
        self.family, self.labeling = "optimal" if self.family is None else self.family, None
        if self.symmetric is None:
            is_few = validators.integer("order", order, 1) <= _FEW_POINTS
            self.symmetric = not (is_few and self.family == "uniform")
        space = self.space = PlaneSpace.of(order, self.family, self.geometric, self.symmetric)
        if self.points is None and self.geometric:
            return space.split(space.starts(1, np.random.default_rng(0))[0])
        self.points = self.points or Constellation.qam(order)
        if self.symmetric:
            space = self.space = space.around(self.points)
        angles, roots = space.family.weights_of(self.points)
        return angles * space.is_shaped, roots

    @property
    def constellation(self) -> Constellation:
        """The present points and probabilities, ready for ``design_link(points=)``."""
        angles, roots = (self.xp.to_numpy(one).astype(float) for one in (self.angles, self.roots))
        labels: Any = self.labeling or (self.points and self.points.labels)
        return self.space.family.constellation(angles, roots, labels)

    @property
    def shaping(self) -> Shaping | None:
        """The present p; ``None`` for a family that sign-bit shaping cannot send."""
        if self.dimension == 1 and self.family == "uniform":
            return Shaping.uniform(self.order)
        if self.family in (None, "sign-bit") or (self.family, self.levels) == ("conditional", 1):
            return Shaping(self.order, np.sin(self.xp.to_numpy(self.angles).astype(float)) ** 2)
        return None

    def tensors(self) -> tuple[Tensor, Tensor]:
        """Give the present constellation for a loss of your own.

        Returns:
            The real or complex points and their probabilities, each ``(M,)``, with their gradients.
        """
        parts, pmf = present(self)
        return parts[:, 0] if self.dimension == 1 else self.xp.complex(
            parts[:, 0], parts[:, 1]
        ), pmf

    def call(self, rows: Tensor, pmf: Tensor = None) -> Tensor:
        xp = self.xp
        rows = tensors.real(xp, "the input", rows, None)
        pmf = present(self)[1] if pmf is None else tensors.pmf(xp, pmf, self.order)
        self._draws.drawn()
        return xp.take(self._labels, xp.draw(tensors.for_each("pmf", pmf, rows), rows))


def present(source: TrainableConstellation, holds_p: bool = False) -> tuple[Tensor, Tensor]:
    """Each point's one or two parts, ``(M, dimension)``, at mean power 1; and the pmf."""
    xp, kind = source.xp, type(source.space.family)
    family = kind(*(xp.tensor("a table", getattr(source, f"_{name}")) for name in kind._fields))
    pmf = family.pmf(xp.tensor("a weight", source.angles), xp)
    pmf = tensors.held(xp, pmf) if holds_p else pmf
    points = family.points(xp.tensor("a weight", source.roots), pmf, xp)
    return xp.reshape(points, (source.order, source.dimension)), pmf
