"""Counts from simulated blocks."""

import itertools
from dataclasses import dataclass


def _added(*counts: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(map(sum, itertools.zip_longest(*counts, fillvalue=0)))


@dataclass(frozen=True)
class Tally:
    """What some blocks gave. Tallies add."""

    blocks: int = 0
    block_errors: int = 0
    bit_errors: int = 0
    #: The sum over blocks of their bit errors squared: it says how bursty those are.
    squared_bit_errors: float = 0.0
    #: For each level, the wrong blocks in which it was the lowest one with an error.
    first_failed: tuple[int, ...] = ()
    seconds: float = 0.0
    #: The wrong blocks that passed every check; ``None`` if that was not recorded for all.
    undetected_errors: int | None = 0
    #: With HARQ, the right and the wrong blocks that took 1, 2, ... transmissions.
    delivered: tuple[int, ...] = ()
    lost: tuple[int, ...] = ()
    #: The wrong bits and all bits that were looked at before the decoder, then the same after it.
    around_decoder: tuple[int, ...] = ()

    def __add__(self, other: "Tally") -> "Tally":
        undetected = None
        if self.undetected_errors is not None and other.undetected_errors is not None:
            undetected = self.undetected_errors + other.undetected_errors
        return Tally(
            self.blocks + other.blocks,
            self.block_errors + other.block_errors,
            self.bit_errors + other.bit_errors,
            self.squared_bit_errors + other.squared_bit_errors,
            _added(self.first_failed, other.first_failed),
            self.seconds + other.seconds,
            undetected,
            _added(self.delivered, other.delivered),
            _added(self.lost, other.lost),
            _added(self.around_decoder, other.around_decoder),
        )
