"""Polar codes together with their list decoder, as the levels of a link have them."""

import functools
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

from sbps_sionna._base.validators import Bits, Flags, Floats
from sbps_sionna._codes.base import Code, Decided
from sbps_sionna._codes.polar import decoder, nr, words
from sbps_sionna._codes.polar.information_sets import set_tables
from sbps_sionna._codes.polar.tables import PolarTables


@dataclass(frozen=True)
class ListedCode(Code):
    """If ``adaptive``, SC goes first, and the list grows only while the CRC fails."""

    k: int
    n: int
    list_size: int
    adaptive: bool

    @property
    @abstractmethod
    def tables(self) -> PolarTables:
        """What the kernels read."""

    def encode_rows(self, bits: Bits) -> Bits:
        return words.encode(self.tables, bits)

    def decide_rows(self, logits: Floats) -> Decided:
        return decoder.decode(self.tables, logits, self.list_size, self.adaptive)

    def decode_rows(self, logits: Floats) -> tuple[Bits, Flags]:
        bits, _, ok = decoder.decode(self.tables, logits, self.list_size, self.adaptive, False)
        return bits, ok


@dataclass(frozen=True)
class NrPolarCode(ListedCode):
    """The 5G uplink code. Its frozen set is Sionna's, unless ``standard_set``."""

    standard_set: bool

    @property
    def tables(self) -> PolarTables:
        return nr.uplink_tables(self.k, self.n, self.standard_set)

    def describe(self) -> str:
        return "5G polar"


@dataclass(frozen=True)
class SetPolarCode(ListedCode):
    """A code on given information positions. Those after the first k hold a CRC."""

    positions: tuple[int, ...]
    #: Further positions that are neither frozen nor information. The encoder sets them to 0.
    spare: tuple[int, ...] = ()

    @functools.cached_property
    def tables(self) -> PolarTables:
        return set_tables(self.n, self.positions, len(self.positions) - self.k, self.spare)

    def describe(self) -> str:
        crc = len(self.positions) - self.k
        return f"polar, CRC of {crc}" if crc else "polar"


def polar_crc_bits(codes: Iterable[Code]) -> int:
    """The CRC bits of those that are polar codes of this package."""
    return sum(len(code.tables.checks) for code in codes if isinstance(code, ListedCode))
