"""Polar codes of any length, given by their information positions."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Flags
from sbps_sionna._codes.polar.tables import PolarTables, polar_tables


def shortened_bits(n: int) -> Flags:
    """Which bits of the mother code are 0 and not sent: the last, in bit-reversed order."""
    reversal = np.zeros(1, int)
    while len(reversal) < n:
        reversal = np.concatenate([2 * reversal, 2 * reversal + 1])
    return reversal >= n


def set_tables(
    n: int, positions: Sequence[int], crc: int, spare: Sequence[int] = ()
) -> PolarTables:
    """The tables of the code of length ``n`` whose last ``crc`` positions hold a CRC."""
    shortened = shortened_bits(n)
    sent, unsent = np.flatnonzero(~shortened), np.flatnonzero(shortened)
    return polar_tables(len(shortened), np.array(positions, int), crc, sent, unsent, spare)


def to_hex(positions: Any, n: int) -> str:
    """An information set as a design file has it: a mask whose first bit is position 0."""
    return np.packbits(np.isin(np.arange(len(shortened_bits(n))), positions)).tobytes().hex()


def checked_set(name: str, value: Any, n: int) -> tuple[int, ...]:
    """Ascending positions, from a list of them or from a mask of :func:`to_hex`."""
    shortened = shortened_bits(n)
    if isinstance(value, str):
        if not re.fullmatch(f"[0-9a-f]{{{len(shortened) // 4}}}", value):
            raise ValueError(
                f"{name} must be {len(shortened) // 4} lower-case hexadecimal digits for n = {n}; "
                f"got {validators.show(value)}"
            )
        value = np.flatnonzero(np.unpackbits(np.frombuffer(bytes.fromhex(value), np.uint8)))
    positions = validators.within(name, value, 0, len(shortened) - 1)
    if positions.ndim != 1 or len(np.unique(positions)) < len(positions) or (positions % 1).any():
        raise ValueError(
            f"{name} must list whole positions, each once; got {validators.show(value)}"
        )
    if barred := [position for position in positions.astype(int).tolist() if shortened[position]]:
        raise ValueError(
            f"{name} names position {barred[0]}, which is shortened for n = {n}, as is each whose "
            f"{len(shortened).bit_length() - 1} bits, read backwards, give {n} or more"
        )
    return tuple(sorted(positions.astype(int).tolist()))
