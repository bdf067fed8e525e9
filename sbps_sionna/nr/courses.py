"""One user's channel over many slots, as link adaptation meets it."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sbps_sionna._base import guards
from sbps_sionna._base.validators import Floats
from sbps_sionna._links.medium import Medium
from sbps_sionna.channels.probes import fades_of
from sbps_sionna.channels.radio.ofdm import OFDM, carrier_of
from sbps_sionna.channels.symbols import pair_up
from sbps_sionna.demappers.evidence import Evidence
from sbps_sionna.demappers.shapes import Format

# The receiver reports once in so many slots.
_REPORT_SLOTS = 4


class Course(NamedTuple):
    """Both functions take the rank and the slot first."""

    #: The SINRs in dB that the receiver has reported, and the share of each.
    report: Callable[[int, int], tuple[Floats, Floats]]
    #: What it makes of one block's real symbols.
    send: Callable[[int, int, Floats, Format], Evidence]


class Courses:
    """``medium`` has the most layers. Only ``channels.OFDM`` can send fewer, and reports its fades.

    Of any other channel the transmitter knows the SNR, and how it fades in general.
    """

    def __init__(self, medium: Medium, layers: int, snr_db: float) -> None:
        self._medium, self._snr_db, self._no, own = (
            medium,
            snr_db,
            10 ** (-snr_db / 10),
            medium.channel,
        )
        self.ranks, self.round_trip = [layers], guards.size(own, "round_trip_slots", 1)
        self._channels: dict[int, OFDM] = {}
        if type(own) is OFDM:
            self.ranks = list(range(1, layers + 1))
            self._channels = {rank: _with_layers(own, rank) for rank in self.ranks}

    def draw(self, fading: np.random.Generator, noise: np.random.Generator) -> Course:
        """A new user. Equal ``fading`` gives the same channel, whatever is then sent."""
        return self._of_slots(fading, noise) if self._channels else self._of_any(fading)

    def _of_any(self, rng: np.random.Generator) -> Course:
        medium, send = self._medium, self._medium.follow(self._no, rng)
        gains, shares = map(np.array, guards.once(fades_of, medium.channel, medium.n, True))
        return Course(
            lambda rank, slot: (self._snr_db + gains, shares),
            lambda rank, slot, x, wanted: send(x, wanted, slice(None), slot),
        )

    def _of_slots(self, fading: np.random.Generator, noise: np.random.Generator) -> Course:
        carriers = {rank: carrier_of(channel) for rank, channel in self._channels.items()}
        draw = carriers[1].draw(fading, 1)
        seen = functools.lru_cache(maxsize=1)(functools.partial(carriers[1].reported, draw))

        @functools.lru_cache(maxsize=len(carriers))
        def report(rank: int, slot: int) -> tuple[Floats, Floats]:
            left = carriers[rank].expected_noise(seen(slot), self._no).ravel()
            return -10 * np.log10(left), np.full(len(left), 1 / len(left))

        def send(rank: int, slot: int, x: Floats, wanted: Format) -> Evidence:
            layers = pair_up(x).reshape(1, -1, rank).mT
            observation = carriers[rank].send(draw, layers, self._no, slot, noise)
            return replace(self._medium, n=wanted.n).evidence(observation, wanted)

        return Course(lambda rank, slot: report(rank, slot - slot % _REPORT_SLOTS), send)


@functools.lru_cache(maxsize=8)
def _with_layers(channel: OFDM, layers: int) -> OFDM:
    """All points of a study share its filter."""
    return replace(channel, layers=layers)
