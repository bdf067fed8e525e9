"""What a channel hands the receiver."""

from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna.channels.matrices import lmmse
from sbps_sionna.channels.symbols import Noise, checked_symbols


class Observation(NamedTuple):
    """All that a receiver sees of a batch of blocks. A channel may return one.

    Its arrays may have any shapes, with the blocks along the first axis. Your own
    :class:`abc.Demapper` turns them into logits. The default demapper takes two kinds. In one,
    ``y`` has the shape of the sent symbols, and ``h`` is absent or a gain for each block or symbol.
    In the other, complex symbols are sent in groups, one on each layer: ``y`` is
    ``(blocks, groups, antennas)``, and ``h`` is ``(blocks, groups, antennas, layers)``.

    >>> import sbps_sionna as sbps
    >>> def fading(x, no, rng):
    ...     h = rng.uniform(1, 2, x.shape)
    ...     return sbps.Observation(h * x + no**0.5 * rng.standard_normal(x.shape), no, h)
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> sbps.simulate(design, 25, channel=fading, max_blocks=100)[0].block_errors
    0
    """

    #: The received values.
    y: Any
    #: Their noise variance: a scalar, or an array with the blocks first.
    no: Any
    #: What the receiver knows of the channel, such as its matrices or an estimate of them.
    h: Any = None

    def equalised(self) -> tuple[Any, Any]:
        """Undo a channel of one of those two kinds. Matrices are equalised by LMMSE.

        Returns:
            Unbiased estimates of the sent symbols, and the variance of the noise in them.

        >>> import numpy as np
        >>> Observation(np.array([[3.0, -3.0]]), 0.9, np.array([3.0])).equalised()
        (array([[ 1., -1.]]), array([[0.1]]))
        """
        if self.h is None:
            return self.y, self.no
        y, h = np.asarray(self.y), np.asarray(self.h)
        if holds_matrices(Observation(y, self.no, h)):
            return lmmse(y, self.no, h)
        h, no = (
            np.reshape(one, validators.noise_shape(np.shape(one), y.shape)) for one in (h, self.no)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return y / h, np.where(h == 0, np.inf, no / abs(h) ** 2)


def holds_matrices(observation: Observation) -> bool:
    """Whether it has a matrix for each group of complex symbols. It may hold tensors."""
    y, _, h = observation
    if h is None or len(h.shape) != 4 or "complex" not in str(y.dtype):
        return False
    return tuple(h.shape[1:3]) == tuple(y.shape[1:])


def as_observation(output: Any, no: Any) -> Observation:
    """From what a channel returns: ``y``, ``(y, no_eff)`` or an observation."""
    if isinstance(output, Observation):
        return output
    if not isinstance(output, list | tuple):
        return Observation(output, no)
    if len(output) != 2:
        raise ValueError(f"it must be y, (y, no_eff) or an Observation; got {len(output)} values")
    return Observation(*output)


def checked_observation(output: Any, no: float, blocks: int) -> Observation:
    """The same as arrays of numbers. Only ``no`` may be the same for all blocks."""
    arrays: list[Any] = [
        one if one is None else np.asarray(one) for one in as_observation(output, no)
    ]
    for name, array in zip(Observation._fields, arrays, strict=True):
        if array is None and name == "h":
            continue
        is_numeric = array is not None and array.dtype.kind in "biufc"
        shapes = [(blocks,), (), (1,)] if name == "no" else [(blocks,)]
        if not is_numeric or array.shape[:1] not in shapes:
            found = f"shape {array.shape}" if is_numeric else validators.show(array)
            raise ValueError(f"{name} must be an array with the {blocks} blocks first; got {found}")
    y, noise, h = arrays
    if noise.size == 1:
        return Observation(y, noise.reshape(()), h)
    return Observation(y, np.broadcast_to(noise, (blocks, *noise.shape[1:])), h)


def rows_of(observation: Observation, rows: Any) -> Observation:
    """Some of its blocks."""
    return Observation(*(one[rows] if np.ndim(one) else one for one in observation))


def holds_symbols(observation: Observation, n: int, qam: bool) -> bool:
    """Whether it can be equalised to the sent symbols. It may hold tensors."""
    shape = tuple(observation.y.shape)
    if holds_matrices(observation):
        return qam and 2 * shape[1] * observation.h.shape[3] == n
    if shape[1:] != (n // (1 + qam),) or ("complex" in str(observation.y.dtype)) != qam:
        return False
    return observation.h is None or tuple(observation.h.shape) in (shape, shape[:1], (shape[0], 1))


def equalised(observation: Observation, n: int) -> tuple[Floats, Noise]:
    """The ``n`` checked real symbols a block of one that holds symbols, and their noise."""
    return checked_symbols(*observation.equalised(), n)
