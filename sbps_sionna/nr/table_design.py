"""``design_table``: one MCS table for a set of channels."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tqdm.auto import tqdm

from sbps_sionna._base import validators
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._designer.points import GivenPoints, given_points
from sbps_sionna._designer.refusal import Refusal
from sbps_sionna._links.design import scheme_of
from sbps_sionna._matchers.base import Matcher
from sbps_sionna._shapers.base import Shaper
from sbps_sionna.nr.allocation import Allocation
from sbps_sionna.nr.block import FAMILIES, PAS, SIGN_BIT, STANDARD, Block, Wishes, block_of
from sbps_sionna.nr.design import better_than_nr
from sbps_sionna.nr.mcs import checked_row, mcs_table
from sbps_sionna.nr.retransmissions import with_retransmissions
from sbps_sionna.nr.table import McsTable, Row

CHANNELS, LARGEST_ORDER = ("awgn", "rayleigh"), 32
_MOST_ROWS = 256


def blocks_for(allocation: Allocation, rows: Any = None) -> list[Block]:
    """The argument ``rows``."""
    given = range(len(mcs_table(allocation.table))) if rows is None else rows
    items = validators.sequence("rows", given, _MOST_ROWS)
    if all(isinstance(one, list | tuple) for one in items):
        return [block_of(allocation, i, checked_row(one)) for i, one in enumerate(items)]
    blocks = {block.index: block for block in (block_of(allocation, one) for one in items)}
    return [blocks[index] for index in sorted(blocks)]


def _row(block: Block, family: str, wishes: Wishes, points: Sequence[GivenPoints]) -> Row:
    models = [model for one in points for model in block.models_on(one, family, wishes)]
    found = (
        None
        if family == STANDARD
        else better_than_nr(block, models if points else block.models(family, wishes))
    )
    design = found or block.standard
    needs = block.needs(design)
    media = [one.goal.medium for one in block.allocation.singles]
    plain = (need for need, one in zip(needs, media, strict=True) if one.channel_name == "awgn")
    if (awgn_db := next(plain, None)) is None or block.allocation.demapper is not None:
        alone = replace(block, allocation=replace(block.allocation, channel=None, demapper=None))
        awgn_db = alone.measured(scheme_of(design), needs[0]).snr_db
    standard = tuple(block.needs(block.standard))
    return Row(block.mcs, with_retransmissions(block, design), tuple(needs), standard, awgn_db)


def table_for(
    blocks: list[Block], family: str, wishes: Wishes, points: Sequence[GivenPoints] = ()
) -> McsTable:
    """The blocks keep what they have measured of NR's links, for the next family."""
    allocation, rows = blocks[0].allocation, {}
    for block in tqdm(blocks, f"table of {family}", unit=" rows", leave=False, disable=None):
        with contextlib.suppress(Refusal):
            rows[block.index] = _row(block.checked(), family, wishes, points)
    if not rows:
        raise Refusal("no row can be decoded on this allocation and these channels")
    names = tuple(one.goal.medium.channel_name for one in allocation.singles)
    return McsTable(family, names, allocation, rows)


def _wishes(family: str, matcher: Any, length: Any, levels: Any, largest: Any) -> Wishes:
    if family not in (SIGN_BIT, PAS) and (matcher, length) != (None, None):
        raise ValueError(f"a matcher needs family='sign-bit' or 'pas'; got {family!r}")
    if isinstance(matcher, Matcher | Shaper | list | tuple) or matcher == "trellis":
        raise ValueError(
            "matcher must be a name or a class whose words can have any length, so that a row "
            f"serves every allocation; got {validators.show(matcher)}"
        )
    if levels is not None and family != PAS:
        raise ValueError(f"shaped_bits is for family='pas'; got it with {family!r}")
    levels = None if levels is None else validators.integer("shaped_bits", levels, 1, 4)
    return Wishes(None, matcher, length, levels, validators.order(largest, "largest_order"))


def design_table(
    prbs: int,
    *,
    family: str = PAS,
    channels: Sequence[Any] = CHANNELS,
    table: int = 2,
    rows: Sequence[Any] | None = None,
    points: Any = None,
    largest_order: int = LARGEST_ORDER,
    matcher: Any = None,
    matcher_length: int | None = None,
    shaped_bits: int | None = None,
    data_res: int = 132,
    layers: int = 1,
    bler: float = 0.1,
    demapper: Any = None,
    limited_buffer: bool | int = False,
) -> McsTable:
    """One MCS table for a transmitter that does not know which of some channels it has.

    Each row carries the transport block of NR's row. Its link is the one whose worst gain over
    NR's link, over the channels, is largest. Where no link gains on all of them, it is NR's own.

    Args:
        prbs: The resource blocks to design on. The rows then serve any allocation.
        family: As for :func:`design_mcs`.
        channels: Those to design for, each as for :func:`~sbps_sionna.design_link`.
        table: NR's table, as for :func:`design_mcs`.
        rows: Some of its MCS numbers; or rows of your own, each a pair of the bits of a QAM symbol
            and the code rate, such as ``(8, 0.75)``. Those are numbered from 0, and are compared
            with NR's chain on that QAM.
        points: A :class:`~sbps_sionna.Constellation` of your own, or a list of them. Each row then
            takes the best of those.
        largest_order: The most ASK points that the family may use; 32 allows 1024-QAM. NR's own
            link and ``points`` are not limited.
        matcher: A name or a class, as for :func:`design_mcs`.
        matcher_length: As for :func:`design_mcs`.
        shaped_bits: For PAS, how many of an amplitude's bits are shaped. The others may hold
            parity. Left out, the designer chooses.
        data_res: The resource elements of a resource block that carry data.
        layers: Spatial layers, from 1 to 4.
        bler: The block error rate at which links are compared.
        demapper: The receiver to design for, as for :func:`~sbps_sionna.simulate`.
        limited_buffer: As for :func:`design_mcs`.

    Returns:
        The table.

    >>> table = design_table(1, rows=[22])
    >>> table[22].matcher, min(table.gains[22]) > 0.3, table.design(22, prbs=3).k
    ('ess', True, 2408)
    """
    family = validators.choice("family", family, FAMILIES)
    wishes = _wishes(family, matcher, matcher_length, shaped_bits, largest_order)
    sizes = prbs, table, data_res, layers, bler, channels
    allocation = Allocation(*sizes, demapper=demapper, limited_buffer=limited_buffer)
    is_list = isinstance(points, list | tuple) and all(
        isinstance(one, Constellation) for one in points
    )
    given = [own for one in (points if is_list else [points]) if (own := given_points(one))]
    if given and family == STANDARD:
        raise ValueError(
            "points must be left out of NR's own table; for unshaped ones give family='uniform'"
        )
    return table_for(blocks_for(allocation, rows), family, wishes, given)
