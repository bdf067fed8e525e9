"""The resources that a transport block is sent on, and the channels that it is designed for."""

import functools
from dataclasses import dataclass, replace
from typing import Any

from sbps_sionna._base import frozen, validators
from sbps_sionna._codes.ldpc.transport import MAX_LAYERS, Transport
from sbps_sionna._designer.design import MAX_BLER, MIN_BLER
from sbps_sionna._links.goal import Goal
from sbps_sionna._links.media import channel_list, resolve_medium
from sbps_sionna.nr.mcs import Mcs, limited_buffer_size, mcs_table, transport_block_size

_MAX_PRBS, _MAX_ELEMENTS = 275, 168

#: The fields of an allocation that a table of links depends on, and is stored with.
SIZES = ("prbs", "table", "data_res", "layers", "bler", "limited_buffer")


@dataclass(frozen=True)
class Allocation:
    """The arguments that all MCS of one carrier share, checked."""

    prbs: int
    table: int
    data_res: int
    layers: int
    bler: float
    channel: Any
    n_rnti: int = 1
    n_id: int = 1
    demapper: Any = None
    limited_buffer: bool | int = False

    def __post_init__(self) -> None:
        mcs_table(self.table)
        channels = ["awgn" if one is None else one for one in channel_list(self.channel)]
        frozen.assign(
            self,
            prbs=validators.integer("prbs", self.prbs, 1, _MAX_PRBS),
            table=int(self.table),
            data_res=validators.integer("data_res", self.data_res, 1, _MAX_ELEMENTS),
            layers=validators.integer("layers", self.layers, 1, MAX_LAYERS),
            bler=validators.number("bler", self.bler, MIN_BLER, MAX_BLER),
            channel=channels if channels[1:] else channels[0],
        )
        if not isinstance(self.limited_buffer, bool):
            name = "limited_buffer, unless it is True or False,"
            frozen.assign(self, limited_buffer=validators.integer(name, self.limited_buffer, 24))
        least = validators.MIN_LENGTH // 2
        validators.integer("prbs * data_res * layers", self.n // 2, least)

    @property
    def n(self) -> int:
        """Real symbols in a block."""
        return 2 * self.prbs * self.data_res * self.layers

    @functools.cached_property
    def goal(self) -> Goal:
        """What every link on it is designed for on its first channel, but for its size."""
        medium = resolve_medium(self.n, True, self.singles[0].channel, self.demapper)
        return Goal(None, None, self.n, self.bler, 1, medium)

    @functools.cached_property
    def singles(self) -> list["Allocation"]:
        """The same for each of its channels alone."""
        channels = channel_list(self.channel)
        return [replace(self, channel=one) for one in channels] if channels[1:] else [self]

    def row(self, index: int) -> Mcs:
        """One of its MCS table."""
        rows = mcs_table(self.table)
        return rows[validators.integer(f"mcs, in table {self.table},", index, 0, len(rows) - 1)]

    def transport(self, mcs: Mcs) -> Transport:
        """The block that an MCS puts on it."""
        bits, buffer = (
            transport_block_size(mcs, self.prbs, self.data_res, self.layers),
            self.limited_buffer,
        )
        if buffer is True:
            most = max(mcs_table(self.table)[-1].bits_per_symbol, mcs.bits_per_symbol)
            buffer = limited_buffer_size(most, self.prbs, self.layers)
        return Transport(bits, self.layers, self.n_rnti, self.n_id, buffer or None)
