"""What both chains offer to the runner, the NumPy functions and the layers."""

import functools
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from sbps_sionna._base.sequences import random_bits
from sbps_sionna._base.validators import Bits, Flags
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._links.quorum import Quorum
from sbps_sionna._shapers.base import Shaper
from sbps_sionna._shapers.ideal import IdealSources
from sbps_sionna.demappers.evidence import Evidence, Rows
from sbps_sionna.demappers.shapes import Format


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


class Chain(ABC):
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

    #: One entry a label bit, lowest first.
    levels: tuple[Level, ...]
    #: Those that no check protects, from 0.
    uncoded_levels: list[int]

    @functools.cached_property
    @abstractmethod
    def constellation(self) -> Constellation:
        """The points and labels, with the distribution that is really sent."""

    @property
    @abstractmethod
    def unshaped_entropy(self) -> float:
        """The entropy of a label's bits that the shaper does not decide."""

    @functools.cached_property
    @abstractmethod
    def quorum(self) -> Quorum:
        """What must be heard before a block can pass."""

    def draw(self, rng: np.random.Generator, blocks: int) -> Bits:
        """Random payloads."""
        return random_bits(rng.bit_generator, blocks, self.k)

    @abstractmethod
    def encode(self, payload: Bits) -> Bits:
        """The number of each point that is sent."""

    @abstractmethod
    def decode(self, evidence: Evidence) -> Decoded:
        """The payloads that were most likely sent."""

    @abstractmethod
    def wrong_shaped_bits(self, points: Bits, lower: Bits, choices: Bits) -> Bits:
        """For each sent point, the shaped label bits that a decoder got wrong, as a number."""

    @property
    @abstractmethod
    def shaped_bits(self) -> int:
        """How many of a block's label bits the shaper decides."""


def status(chain: Chain, decoded: Decoded, rows: Rows) -> Flags:
    """Whether blocks passed every check: the codes', and that the shaper makes those choices.

    That shapes them again, so it is a step of its own, for the blocks that it matters to.
    """
    bits, ok, lower, choices = (part[rows] for part in decoded)
    ok, passed = ok.copy(), np.flatnonzero(ok)
    if len(passed):
        again = chain.shaper.shape_rows(lower[passed], bits[passed, chain.shaped_span])
        ok[passed] = (again == choices[passed]).all(axis=1)
    return ok


def format_of(chain: Chain) -> Format:
    """What a demapper needs to know of it."""
    return Format(chain.constellation, chain.n, chain.multistage)


def carries_payload(chain: Chain) -> bool:
    """Whether all its choices come from a payload. Ideal sources draw theirs."""
    return not isinstance(chain.shaper, IdealSources)
