"""What every demapper offers."""

import contextlib
import inspect
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from sbps_sionna._base import parts, validators
from sbps_sionna._base.frameworks import called_method, is_layer
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna.channels.observation import Observation, equalised, holds_matrices, holds_symbols
from sbps_sionna.channels.symbols import pair_up


class Demapper(parts.Part, ABC):
    """The base class for a demapper of your own, such as a MIMO detector or a network.

    Write its ``__call__``, and pass it as ``demapper=`` beside a channel that gives what it needs.
    Several threads call it at once, so keep no state in it. Results go by its ``name``, or its
    class's, and by a hash of what it gives, so a changed one starts a curve of its own.

    This one takes the noise as Laplacian:

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> class Laplacian(sbps.abc.Demapper):
    ...     def __call__(self, observation, constellation):
    ...         errors = abs(observation.y[..., None] - constellation.points)
    ...         return np.log(constellation.pmf) - errors * (2 / observation.no) ** 0.5
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> sbps.simulate(design, 25, demapper=Laplacian(), max_blocks=100)[0].block_errors
    0
    """

    _family = "demapper"

    #: What results call this demapper.
    name: str
    #: Whether it was made for one constellation, and ignores the one that it is given.
    has_own_prior: bool = False

    @abstractmethod
    def __call__(self, observation: Observation, constellation: Constellation) -> Any:
        """Work out the logits of a batch of blocks.

        Args:
            observation: What the channel gave, as NumPy arrays.
            constellation: The points and labels that were sent, with their probabilities. If it is
                real and the link has ``qam``, its ``to_sionna()`` gives the complex points.

        Returns:
            Logits with the prior in them, as :func:`decode` takes them.
        """


class WrappedDemapper(parts.Wrapper, Demapper):
    """A function, a layer or a block as a demapper. Its parameters say what it is given.

    One named ``constellation`` gets that beside the whole observation. Any other gets ``y``, and
    ``no`` and ``h`` if it takes them.
    """

    def __init__(self, wrapped: Any) -> None:
        super().__init__(wrapped)
        self.takes = parameters_of(wrapped)
        self.name, self.has_own_prior = parts.name_of(self), "constellation" not in self.takes

    def __call__(self, observation: Observation, constellation: Constellation) -> Any:
        if not self.has_own_prior:
            return self.wrapped(observation, constellation)
        y, no, h = observation
        if "h" in self.takes:
            return self.wrapped(y, no, h=h)
        qam = np.iscomplexobj(y)
        n = y[0].size * (1 + qam) if not holds_matrices(observation) else 2 * h[0, :, 0].size
        if holds_symbols(observation, n, qam):
            real, noise = equalised(observation, n)
            each = np.broadcast_to(np.float32(noise), real.shape)[:, :: 1 + qam].copy()
            return self.wrapped(pair_up(real) if qam else real, each)
        return self.wrapped(y, no)


def parameters_of(value: Any) -> set[str]:
    """The names of the arguments that a function, a layer or a block takes."""
    return set(inspect.signature(called_method(value)).parameters)


def as_demapper(demapper: Any) -> Demapper | None:
    """The argument ``demapper`` as a NumPy demapper; ``None`` for a layer or a block."""
    if isinstance(demapper, str):
        return parts.by_default(parts.find("demapper", demapper))
    if isinstance(demapper, Demapper) or is_layer(demapper):
        return None if is_layer(demapper) else demapper
    with contextlib.suppress(TypeError, ValueError):
        if not isinstance(demapper, type):
            wrapped = WrappedDemapper(demapper)
            inspect.signature(demapper).bind(None, None, **dict.fromkeys(wrapped.takes & {"h"}))
            return wrapped
    raise ValueError(
        "demapper must be an abc.Demapper or its name, a layer, a block, or a function called as "
        f"demapper(observation, constellation) or demapper(y, no); got {validators.show(demapper)}"
    )
