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

    def __init__(self, medium: Medium, layers: int, snr_db: float, seed: int) -> None:
        self._medium, self._seed, own = medium, seed, medium.channel
        self._snr_db, self._no = snr_db, 10 ** (-snr_db / 10)
        self.ranks, self.round_trip = [layers], guards.size(own, "round_trip_slots", 1)
        self._channels: dict[int, OFDM] = {}
        if type(own) is OFDM:
            self.ranks = list(range(1, layers + 1))
            self._channels = {rank: _with_layers(own, rank) for rank in self.ranks}

    def draw(self, user: int, noise: np.random.Generator) -> Course:
        """A user has the same channel whatever is then sent."""
        fading = _fading(self._seed, user)
        return self._of_slots(fading, noise) if self._channels else self._of_any(fading)

    def lead(self, user: int, users: int, slots: int) -> float:
        """Its capacity over ``slots`` less the mean of ``users``, in standard errors of that."""
        if not self._channels:
            return 0.0
        own = tuple(self._channels.values()), self._no, self._seed, slots
        mean, error = _mean_capacity(*own, users)
        return (_capacity(*own, user) - mean) / error if error > 1e-9 * mean else 0.0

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


def _fading(seed: int, user: int) -> np.random.Generator:
    return np.random.default_rng([seed, user, 0])


def _capacity(ranks: tuple[OFDM, ...], no: float, seed: int, slots: int, user: int) -> float:
    """Of the best rank behind the equaliser, from the report in the middle of ``slots``."""
    carriers = [carrier_of(channel) for channel in ranks]
    seen = carriers[0].reported(
        carriers[0].draw(_fading(seed, user), 1), slots // 2 + ranks[0].report_age
    )
    return max(
        rank * float(np.log2(1 + 1 / carrier.expected_noise(seen, no)).mean())
        for rank, carrier in enumerate(carriers, 1)
    )


@functools.lru_cache(maxsize=256)
def _mean_capacity(
    ranks: tuple[OFDM, ...], no: float, seed: int, slots: int, users: int
) -> tuple[float, float]:
    """With its standard error. All tables of a study share it."""
    each = np.array([_capacity(ranks, no, seed, slots, user) for user in range(1, users + 1)])
    return float(each.mean()), float(each.std(ddof=1) / np.sqrt(users))
