"""The paper's two ways to shape the sign bit, and the way back."""

from typing import Any

import numpy as np
import torch
from sionna.phy.utils import rand
from torch import Tensor

from sbps_sionna import standalone
from sbps_sionna.jit.threads import map_blocks
from sbps_sionna.links.design import LinkDesign
from sbps_sionna.theory.shaping import Shaping, as_shaping
from sbps_sionna.torch import tensors
from sbps_sionna.torch.base import Block
from sbps_sionna.torch.constellation import Alphabet, TrainableConstellation
from sbps_sionna.torch.host import Host


class _SignBlock(Block):
    def __init__(self, tables: standalone.SignTables, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.labeling, self._m = tables.labeling, tables.m
        self._keep(
            labels=tables.labels, places=tables.places, steering=tables.steering, outer=tables.outer
        )

    def _lower(self, lower: Tensor, n: int | None) -> Tensor:
        return tensors.to_number(tensors.bits("the lower bits", lower, n, self._m - 1))

    def _label_bits(self, lower: Tensor, outer: Tensor) -> Tensor:
        return tensors.to_bits(self.labels[2 * lower + outer], self._m).to(self.dtype)


class SignBitSource(_SignBlock):
    """Completes labels with sign bits that are drawn at random with the shaped probabilities.

    These ideal sources draw from Sionna's random generator, and carry no payload.

    Args:
        shaping: A ``Shaping``, or a ``TrainableConstellation`` with steps, whose present p it
            follows. A draw has no gradient; ``RateLoss`` supplies it.
        labeling: As for :class:`SignBitShaper`. Left out, a constellation's own, or natural.

    Input:
        The lower bits of each symbol, ``(..., n, m-1)``, with m = log2(M).

    Output:
        The labels, ``(..., n, m)``.

    With p = 0 it always picks the inner points of 4-ASK, which are 1 and -1 here:

    >>> import torch
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import torch as blocks
    >>> blocks.SignBitSource(sbps.Shaping(4, [0.0]))(torch.tensor([[0], [1]])).numpy().tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """

    def __init__(self, shaping: Any, labeling: str | None = None, **kwargs: Any) -> None:
        if isinstance(shaping, TrainableConstellation):
            standalone.require_steps(shaping)
            dist = Alphabet(shaping, labeling, **kwargs)
        else:
            dist = Alphabet(as_shaping(shaping), labeling, **kwargs)
        super().__init__(standalone.SignTables(dist.order, dist.fixed.labeling), **kwargs)
        self.dist = dist

    def call(self, lower: Tensor) -> Tensor:
        lower, p = self._lower(lower, None), self.dist.tensors()[1][self.outer].exp()
        draws = rand(lower.shape, dtype=self.dtype, device=self.device)
        return self._label_bits(lower, draws < p[lower] * len(p))


class _ShaperBlock(_SignBlock):
    def __init__(
        self,
        shaping: Shaping | LinkDesign,
        n: int | None = None,
        labeling: str | None = None,
        matcher: str = "switch",
        whiten: bool | None = None,
        **kwargs: Any,
    ) -> None:
        shaper, tables = standalone.chosen_shaper(shaping, n, labeling, matcher, whiten)
        super().__init__(tables, **kwargs)
        self.shaping, self._shaper, self.n, self.k = shaping, shaper, shaper.n, shaper.k
        self._shape = Host(map_blocks, shaper.shape_rows)
        self._deshape = Host(map_blocks, shaper.deshape_rows)

    @property
    def pmf(self) -> np.ndarray:
        """The distribution that is really sent for uniform lower bits. Give it to the mapper."""
        return standalone.sent_pmf(self.shaping, self._shaper)


class SignBitShaper(_ShaperBlock):
    """Completes labels with shaped sign bits, which carry a payload of their own.

    Args:
        shaping: A ``Shaping``; or a design, whose very shaper this then is, and which sets the
            other arguments.
        n: The real symbols in a block.
        labeling: With ``"natural"``, the default, the labels are the lower bits, then the shaped
            sign. A ``"gray"`` label has its shaped bit at level m-1, so the last of the lower bits
            becomes the sign.
        matcher: ``"switch"`` for the paper's binary matchers and the switch between them, or
            ``"sphere"``, which spends less energy on the same k.
        whiten: Add a fixed sequence to the payload. Left out, it does so for the sphere, as
            ``design_link`` does.

    Input:
        The list ``[lower bits, payload]``, of the shapes ``(..., n, m-1)`` and ``(..., k)``. Here
        m = log2(M), and ``k`` is the block's attribute.

    Output:
        The labels, ``(..., n, m)``.

    A quarter of these 32 signs pick the outer point, which for lower bits of 0 is a sign of 0:

    >>> import torch
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import torch as blocks
    >>> shaper = blocks.SignBitShaper(sbps.Shaping(8, [0.25]), n=32)
    >>> labels = shaper([torch.zeros((32, 2)), torch.ones(shaper.k)])
    >>> shaper.k, tuple(labels.shape), int(labels.numpy()[:, -1].sum())
    (23, (32, 3), 24)
    """

    def call(self, inputs: Any) -> Tensor:
        lower, payload = tensors.pair(inputs, "lower bits, payload")
        lower, payload = self._lower(lower, self.n), tensors.bits("the payload", payload, self.k)
        if lower.shape[:-1] != payload.shape[:-1]:
            shapes = f"{tuple(lower.shape[:-1])} and {tuple(payload.shape[:-1])}"
            raise ValueError(f"the inputs must have the same batch axes; got {shapes}")
        rows = [self.steering[lower].byte(), (payload > 0).byte()]
        return self._label_bits(lower, self._shape(rows, lower.shape, torch.int64))


class SignBitDeshaper(_ShaperBlock):
    """Recovers the payload from the shaped sign bits: the inverse of :class:`SignBitShaper`.

    Give it the same arguments as the shaper.

    Args:
        shaping: A ``Shaping``; or a design, which sets the other arguments.
        n: The real symbols in a block.
        labeling: ``"natural"``, the default, or ``"gray"``.
        matcher: ``"switch"`` or ``"sphere"``.
        whiten: Whether the shaper added its fixed sequence to the payload.

    Input:
        The decided labels, ``(..., n, m)``.

    Output:
        The payload of the signs, ``(..., k)``.

    >>> import torch
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import torch as blocks
    >>> shaping = sbps.Shaping(8, [0.25])
    >>> labels = blocks.SignBitShaper(shaping, n=32)([torch.zeros((32, 2)), torch.ones(23)])
    >>> blocks.SignBitDeshaper(shaping, n=32)(labels).numpy().tolist() == [1] * 23
    True
    """

    def call(self, labels: Tensor) -> Tensor:
        place = self.places[tensors.to_number(tensors.bits("labels", labels, self.n, self._m))]
        rows = [self.steering[place // 2].byte(), (place % 2).byte()]
        return self._deshape(rows, [*place.shape[:-1], self.k], self.dtype)
