"""Blocks as the runner uses them: on NumPy arrays."""

from sbps_sionna._differentiable import adapters
from sbps_sionna.torch import xp


class LayerChannel(adapters.LayerChannel):
    xp = xp

    @property
    def name(self) -> str:  # type: ignore[override]
        """A block has no name until it is given one, so that also counts for the package's own."""
        return xp.given_name(self.wrapped) or super().name


class LayerDemapper(adapters.LayerDemapper):
    xp = xp
