"""Blocks as the runner uses them: on NumPy arrays."""

from sbps_sionna._differentiable import adapters
from sbps_sionna.torch import xp


class LayerChannel(adapters.LayerChannel):
    xp = xp


class LayerDemapper(adapters.LayerDemapper):
    xp = xp
