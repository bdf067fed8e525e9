"""The argument ``channel``: a name, a NumPy channel or a layer, tried before it is used."""

import warnings
from typing import Any

from sbps_sionna import parts, validators
from sbps_sionna.channels import probes
from sbps_sionna.channels.base import Channel, as_part
from sbps_sionna.channels.names import own_name
from sbps_sionna.links.link import chunk_shape
from sbps_sionna.simulation.frameworks import adapters_for

UNNAMED = "custom"


def resolve_channel(
    channel: Any, n: int, qam: bool, name: str | None = None
) -> tuple[str, Channel]:
    """A channel's name in results, and the channel."""
    part = as_part(channel)
    if part is None:
        validators.channel_layer(channel)
        part = adapters_for(channel).as_numpy_channel(channel)
    if part._fades is not None and parts.is_builtin(part):
        if name is not None:
            raise ValueError(
                f"channel_name is for a channel of your own; got it with {part.name!r}"
            )
        return part.name, part
    name = validators.text(
        "channel_name", _name_in_results(part) if name is None else name
    ).casefold()
    if parts.is_builtin(parts.registered("channel").get(name, object)):
        raise ValueError(f"the name {name!r} is taken by a built-in channel; choose another")
    _try(part, n, qam)
    return name, part


def require_name(name: str) -> None:
    """Refuse to save the results of a channel that has none."""
    if name == UNNAMED:
        raise ValueError(
            "a channel of your own needs a name before its results are saved: pass channel_name=, "
            "or give it a name other than its class's. A subclass does not inherit one"
        )


def _name_in_results(channel: Channel) -> str:
    if name := own_name(channel):
        return name
    if not parts.is_registered(channel):
        return UNNAMED
    arguments = parts.to_json(channel, loadable=False)["arguments"] or {}
    return " ".join([parts.name_of(channel), *(f"{key}={v}" for key, v in arguments.items())])


def _try(channel: Channel, n: int, qam: bool) -> None:
    # The first call may build a layer, and with it generators that were not there to seed.
    probes.require_fresh_noise(channel, chunk_shape(n), qam)
    if not probes.follows_seed(channel, channel, chunk_shape(n), qam):
        warnings.warn(
            f"{channel._title} draws from a generator that cannot be seeded, so its counts will "
            "not repeat",
            stacklevel=4,
        )
