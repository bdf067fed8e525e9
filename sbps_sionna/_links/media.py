"""The arguments ``channel`` and ``demapper``: names, NumPy parts or layers, tried and named."""

import warnings
from dataclasses import replace
from typing import Any

from sbps_sionna._base import guards, parts, validators
from sbps_sionna._base.frameworks import adapters_for
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._links.design import LinkDesign, own_demapper
from sbps_sionna._links.medium import Medium, is_gaussian
from sbps_sionna.channels.base import Channel, as_channel, standard_channel
from sbps_sionna.channels.names import own_name
from sbps_sionna.channels.probes import probed
from sbps_sionna.demappers.base import as_demapper
from sbps_sionna.demappers.gaussian import Gaussian
from sbps_sionna.demappers.shapes import Format

UNNAMED = "custom"
_MOST_CHANNELS = 16


def numpy_channel(channel: Any) -> Channel:
    """The argument ``channel`` as a part."""
    return as_channel(channel) or guards.once(adapters_for(channel).LayerChannel.around, channel)


def channel_list(channel: Any) -> list[Any]:
    """The argument ``channel`` of a design: one, or a list."""
    if isinstance(channel, list | tuple):
        return validators.sequence("channel", channel, _MOST_CHANNELS)
    return [channel]


def resolve_medium(
    n: int, qam: bool, channel: Any, demapper: Any = None, name: str | None = None
) -> Medium:
    """``name`` is the argument ``channel_name``."""
    reader = Gaussian() if demapper is None else as_demapper(demapper)
    part = numpy_channel("awgn" if channel is None else channel)
    medium = Medium(n, qam, part, demapper=reader or adapters_for(demapper).LayerDemapper(demapper))
    if medium.is_standard:
        if name is not None:
            raise ValueError(
                f"channel_name is for a channel of your own; got it with {part.name!r}"
            )
        return replace(medium, channel_name=part.name)
    if standard_channel(name := channel_name_of(part, name)):
        raise ValueError(f"the name {name!r} is taken by a built-in channel; choose another")
    if not part.trusted:
        _try(medium)
    return replace(medium, channel_name=name)


def _try(medium: Medium) -> None:
    sample, follows_seed = probed(medium.channel, medium.n, medium.qam)
    if is_gaussian(medium.demapper):  # which takes no notice of the constellation here
        medium.evidence(sample, Format(Constellation([-1, 1]), medium.n, False))
    if not follows_seed:
        warnings.warn(
            f"{parts.title(medium.channel)} draws from a generator that cannot be seeded, so its "
            "counts will not repeat",
            stacklevel=4,
        )


def demapper_for(design: LinkDesign, channel: Any, demapper: Any, name: str | None = None) -> Any:
    """The argument ``demapper``. Left out, it is the design's own on the design's channel."""
    if demapper is not None or design.demapper is None:
        return demapper
    is_own = channel_name_of(numpy_channel(channel), name) == design.channel
    return own_demapper(design) if is_own else None


def require_name(name: str) -> None:
    """Refuse to save the results of a channel that has none."""
    if name == UNNAMED:
        raise ValueError(
            "a channel of your own needs a name before its results are saved: pass channel_name=, "
            "or give it a name other than its class's. A subclass does not inherit one"
        )


def channel_name_of(channel: Channel, given: str | None = None) -> str:
    """What results call a channel, unless the caller has ``given`` it a name."""
    name = own_name(channel) or UNNAMED
    if name == UNNAMED and parts.is_registered(channel):
        arguments = parts.to_json(channel, loadable=False)["arguments"] or {}
        name = " ".join([parts.name_of(channel), *(f"{key}={v}" for key, v in arguments.items())])
    return validators.text("channel_name", name if given is None else given).casefold()
