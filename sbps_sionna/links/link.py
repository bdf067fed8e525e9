"""What both chains offer to the runner, the NumPy functions and the layers."""

from typing import NamedTuple, Protocol

import numpy as np

from sbps_sionna.jit.tables import look_up
from sbps_sionna.links.evidence import Evidence, Rows
from sbps_sionna.links.quorum import Quorum
from sbps_sionna.shapers.base import Shaper
from sbps_sionna.theory.constellation import Constellation
from sbps_sionna.validators import Bits, Flags, Floats

# The random streams of stored results depend on this size.
_CHUNK_SYMBOLS = 2**18


class Level(NamedTuple):
    """One bit level of a link: the share of a block's information bits that it carries, and how.

    ``design.levels`` has one for each bit of a label, the lowest first.

    >>> import sbps_sionna as sbps
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> len(design.levels), sum(level.k for level in design.levels)
    (3, 100)
    >>> design.levels[-1].coding
    'shaped, uncoded (switch)'
    """

    #: The information bits of a block that this level carries. A shaper's bits all count on the
    #: last level that it writes, and those that an LDPC code punctures on the top level.
    k: int
    #: The level's code or shaper, in the words of the design's table.
    coding: str


class Decoded(NamedTuple):
    """The payloads, whether the codes' checks passed, and what the shaper was undone on."""

    bits: Bits
    codes_ok: Flags
    lower: Bits
    choices: Bits


class Link(Protocol):
    """A chain of parts. It runs on one core, on checked arrays of one row a block."""

    n: int
    k: int
    shaper: Shaper
    #: Where the shaper's bits lie in the payload.
    shaped_span: slice
    #: Whether each label bit is demapped given those below it.
    multistage: bool
    #: Whether a payload is the levels' information bits, in the order of ``levels``.
    is_in_level_order: bool

    @property
    def levels(self) -> tuple[Level, ...]:
        """One entry a label bit, lowest first."""

    @property
    def constellation(self) -> Constellation:
        """The points and labels, with the distribution that is really sent."""

    @property
    def uncoded_levels(self) -> list[int]:
        """Those that no check protects, from 0."""

    @property
    def unshaped_entropy(self) -> float:
        """The entropy of the label bits that the shaper does not decide."""

    @property
    def quorum(self) -> Quorum:
        """What must be heard before a block can pass."""

    def draw(self, rng: np.random.Generator, blocks: int) -> Bits:
        """Random payloads."""

    def encode(self, payload: Bits) -> Bits:
        """The number of each point that is sent."""

    def decode(self, evidence: Evidence) -> Decoded:
        """The payloads that were most likely sent."""


def status(link: Link, decoded: Decoded, rows: Rows) -> Flags:
    """Whether blocks passed every check: the codes', and that the shaper makes those choices.

    That shapes them again, so it is a step of its own, for the blocks that it matters to.
    """
    bits, ok, lower, choices = (part[rows] for part in decoded)
    ok, passed = ok.copy(), np.flatnonzero(ok)
    again = link.shaper.shape_rows(lower[passed], bits[passed, link.shaped_span])
    ok[passed] = (again == choices[passed]).all(axis=1)
    return ok


def modulate(link: Link, points: Bits) -> Floats:
    """Point numbers as float32 symbols of unit power."""
    return look_up(link.constellation.points.astype(np.float32), points)


def chunk_shape(n: int) -> tuple[int, int]:
    """The blocks and symbols that a simulation sends at once: whole groups of 16 lanes."""
    return max(_CHUNK_SYMBOLS // n // 16, 1) * 16, n
