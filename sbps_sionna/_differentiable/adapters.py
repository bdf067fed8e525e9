"""A user's layers as the NumPy parts that the runner takes, and how a user's demapper is called."""

from collections.abc import Collection
from typing import Any

import numpy as np

from sbps_sionna._base import parts
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.base import NoiseLayer
from sbps_sionna._differentiable.channels import TWINS, SaturatingAmplifier
from sbps_sionna._differentiable.fiber import Fiber
from sbps_sionna._differentiable.mapping import check_demapper
from sbps_sionna._differentiable.radio import Radio
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.channels.base import Channel, WrappedChannel
from sbps_sionna.channels.observation import Observation, rows_of
from sbps_sionna.demappers.base import WrappedDemapper

# So many values of y keep a network's layers small.
_DEMAPPED_AT_ONCE = 2**14


def call_demapper(
    xp: Any,
    demapper: Any,
    takes: Collection[str],
    seen: Observation,
    constellation: Any,
    **options: Any,
) -> Tensor:
    """A layer's logits. ``takes`` are the arguments of its call, which say what it is given."""
    y, no, h = seen
    if "constellation" in takes:
        return demapper(seen, constellation=constellation, **options)
    if isinstance(demapper, NoiseLayer):
        return demapper(seen)
    if h is not None and "h" not in takes:
        raise ValueError(
            "the channel gives h, so the demapper must be called as demapper(y, no=, h=) or "
            f"demapper(observation, constellation=); it takes {', '.join(sorted(takes))}"
        )
    if h is None and len(no.shape if hasattr(no, "shape") else ()) <= len(y.shape):
        no = xp.broadcast_like(tensors.noise(xp, no, y), y)
    given = {name: value for name, value in (("no", no), ("h", h)) if name in takes}
    return (
        demapper(y, **given, **options)
        if given
        else xp.call_without_noise(demapper, y, no, **options)
    )


class LayerChannel(WrappedChannel):
    """A framework's subclass gives ``xp``."""

    xp: Any

    @classmethod
    def around(cls, layer: Any) -> Channel:
        """The built-in channel that a layer is the twin of, or else the layer wrapped."""
        shared = type(layer).__bases__[0] if parts.is_ours(type(layer)) else None
        if shared is Fiber:
            return layer.settings
        return next((kind() for kind, twin in TWINS.items() if twin is shared), None) or cls(layer)

    @property
    def name(self) -> str:  # type: ignore[override]
        layer = self.wrapped
        if self.trusted and isinstance(layer, SaturatingAmplifier):
            return f"amplifier (backoff {layer.backoff_db} dB, smoothness {layer.smoothness})"
        return (
            layer.settings.name
            if self.trusted and isinstance(layer, Radio)
            else self.xp.given_name(layer)
        )

    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        xp, layer = self.xp, self.wrapped
        with xp.running(layer, rng):
            output = layer(xp.input_of(layer, x), no=xp.input_of(layer, np.float32(no)))
        if isinstance(output, list | tuple):
            arrays = [xp.unwrapped(one) for one in output]
            return Observation(*arrays) if isinstance(output, Observation) else arrays
        return xp.unwrapped(output)


class LayerDemapper(WrappedDemapper):
    """The same. It takes a few whole blocks at a time."""

    xp: Any

    def __init__(self, layer: Any) -> None:
        super().__init__(layer)
        self.name = self.xp.given_name(layer) or self.name

    def __call__(self, observation: Observation, constellation: Constellation) -> Any:
        check_demapper(constellation, self.wrapped)
        blocks, step = len(observation.y), max(_DEMAPPED_AT_ONCE // observation.y[0].size, 1)
        pieces = (
            rows_of(observation, slice(start, start + step)) for start in range(0, blocks, step)
        )
        return np.concatenate([self._demap(piece, constellation) for piece in pieces])

    def _demap(self, piece: Observation, constellation: Constellation) -> np.ndarray:
        xp, layer = self.xp, self.wrapped
        single = (
            one if one is None else one.astype("c8" if np.iscomplexobj(one) else "f4")
            for one in piece
        )
        seen = Observation(*(one if one is None else xp.input_of(layer, one) for one in single))
        with xp.running(layer, None):
            return xp.unwrapped(call_demapper(xp, layer, self.takes, seen, constellation))
