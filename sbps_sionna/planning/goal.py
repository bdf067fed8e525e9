"""What a design is asked to reach, and which choices the caller has made."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna.channels.base import Channel, Fades
from sbps_sionna.codes.ldpc.transport import Transport
from sbps_sionna.theory.shaping import ask_points
from sbps_sionna.validators import Floats


@dataclass(frozen=True)
class Goal:
    """The most bits at ``snr_db``, or ``k`` bits at the least SNR. All is checked.

    With neither, a given code sets the bits.
    """

    snr_db: float | None
    k: int | None
    n: int
    bler: float
    list_size: int
    channel_name: str
    channel: Channel
    qam: bool
    fades: Fades

    @property
    def is_modelled(self) -> bool:
        """Whether ``fades`` is all that there is to the channel."""
        return self.channel._fades is not None

    @property
    def doubt(self) -> float:
        """How many times further off the models are on this channel than on AWGN."""
        if not self.is_modelled:
            return 3.0
        return 1.5 if len(self.fades.shares) > 1 else 1.0


@dataclass(frozen=True)
class Choices:
    """The arguments of ``design_link`` that a scheme interprets. ``None`` leaves a choice open."""

    matcher: Any = None
    steps: int | None = None
    p: tuple[float, ...] | None = None
    pmf: Any = None
    points: tuple[float, ...] | None = None
    code: Any = None
    matcher_length: int | None = None
    whiten: bool | None = None
    decoder: str | None = None
    shaped_levels: int = 1
    #: The NR transport block that a bit-metric link is to carry.
    transport: Transport | None = None

    def grid(self, order: int) -> Floats:
        """The points before scaling."""
        return ask_points(order) if self.points is None else np.array(self.points)

    def common_fields(self, order: int, n: int) -> dict[str, Any]:
        """The fields that every scheme has, and a transport block's."""
        fields: dict[str, Any] = {"order": order, "n": n, "points": self.points}
        if self.transport is not None:
            fields["transport"] = self.transport.to_field()
        return fields | {"whiten": self.whiten}
