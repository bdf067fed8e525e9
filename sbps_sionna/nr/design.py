"""``design_mcs``: the link for one MCS, as the standard has it or shaped."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._constellations.shaping import shaping_of
from sbps_sionna._designer.points import GivenPoints, given_points
from sbps_sionna._designer.refusal import Refusal
from sbps_sionna._designer.search import TOLERANCE_DB
from sbps_sionna._designer.selecting import with_length
from sbps_sionna._designer.trials import Unreachable
from sbps_sionna._links.design import LinkDesign
from sbps_sionna._links.model import Model
from sbps_sionna._links.selection.selection import Selection
from sbps_sionna.nr.allocation import Allocation
from sbps_sionna.nr.block import FAMILIES, PAS, SIGN_BIT, STANDARD, UNIFORM, Block, Wishes, block_of
from sbps_sionna.nr.first_run import compiling_ahead
from sbps_sionna.nr.retransmissions import with_retransmissions

_OPEN = Wishes()


def better_than_nr(block: Block, models: Iterable[Model]) -> LinkDesign | None:
    """The best of their links, if it beats NR's everywhere by more than a measurement's error."""
    try:
        found = block.best(block.hopeful([*models]))
        if found is None or block.is_standard(found) or block.worst_gain(found) <= TOLERANCE_DB:
            return None
    except (Refusal, Unreachable):
        return None
    return found


def family_link(block: Block, family: str, wishes: Wishes = _OPEN) -> LinkDesign:
    """A family's link with its retransmissions, or NR's if that is no worse."""
    found = None if family == STANDARD else better_than_nr(block, block.models(family, wishes))
    return with_retransmissions(block, found) if found else block.standard


def _families(shaped: bool, family: str | None) -> tuple[str, ...]:
    if family is None:
        return (SIGN_BIT, PAS) if validators.flag("shaped", shaped) else (STANDARD,)
    if validators.choice("family", family, FAMILIES) in (SIGN_BIT, PAS) and not shaped:
        raise ValueError(f"shaped must be left out beside family={family!r}; got {shaped}")
    return (family,)


def _advise(block: Block, found: LinkDesign | None) -> None:
    """Say where shaping has not paid."""
    channels = " and ".join(one.goal.medium.channel_name for one in block.allocation.singles)
    name = f"MCS {block.index} on {channels}"
    standard = block.standard
    if found is None:
        message = f"no such link is better than NR's own for {name}, so this is the unshaped one"
        warnings.warn(f"{message}, at {standard.snr_db:.2f} dB", stacklevel=4)
    elif found.matcher and (uniform := better_than_nr(block, block.models(UNIFORM, _OPEN))):
        warnings.warn(
            f"for {name}, {block.worst_gain(uniform):.2f} dB of the gain of "
            f"{block.worst_gain(found):.2f} dB over NR needs no shaping: uniform "
            f"{uniform.order**2}-QAM has it too",
            stacklevel=4,
        )


def _required(block: Block, models: list[Model], order: int) -> LinkDesign:
    if not (found := block.best(models)):
        raise Refusal(
            f"no such link of the order {order} holds the {block.transport.bits} bits of MCS "
            f"{block.index}; leave order and points out"
        )
    return found if block.selection else with_retransmissions(block, found)


def _families_on(given: GivenPoints, shaped: bool, family: str | None) -> tuple[str, ...]:
    if family is not None:
        return (family,)
    if np.ptp(given.own.pmf) < 1e-9 or not shaped:
        return (UNIFORM,)
    return (SIGN_BIT, PAS) if given.grid and shaping_of(given.own.pmf) else (PAS,)


def _on_points(
    block: Block, given: GivenPoints, families: tuple[str, ...], wishes: Wishes
) -> LinkDesign:
    order = given.checked_order(wishes.order)
    models = [model for one in families for model in block.models_on(given, one, wishes)]
    return _required(block, models, order)


def _on_square_qam(block: Block, families: tuple[str, ...], wishes: Wishes) -> LinkDesign:
    if families == (STANDARD,):
        if wishes.order not in (None, block.mcs.order):
            raise ValueError(
                f"order must be left out of NR's own link, which has {block.mcs.order}; got "
                f"{validators.show(wishes.order)}. For another one give family='uniform'"
            )
        return block.standard
    models = [model for one in families for model in block.models(one, wishes)]
    if wishes.order is not None or block.selection:
        return _required(block, models, wishes.order or block.mcs.order)
    _advise(block, found := better_than_nr(block, models))
    return with_retransmissions(block, found) if found else block.standard


def design_mcs(
    mcs: int,
    prbs: int,
    *,
    table: int = 2,
    data_res: int = 132,
    shaped: bool = True,
    bler: float = 0.1,
    layers: int = 1,
    family: str | None = None,
    order: int | None = None,
    matcher: Any = None,
    matcher_length: int | None = None,
    channel: Any = None,
    n_rnti: int = 1,
    n_id: int = 1,
    base_graph: int | None = None,
    points: Any = None,
    demapper: Any = None,
    limited_buffer: bool | int = False,
    selection: Selection | None = None,
) -> LinkDesign:
    """A link for the transport block of an MCS, on the resource elements that NR gives it.

    Where no link of the kind asked for is better than NR's, it warns and returns NR's. It also
    warns where a uniform constellation of another order has a part of the gain. It refuses an MCS
    whose code rate on these resources is above 0.95, which TS 38.214 lets a receiver skip.

    Args:
        mcs: The row of the MCS table, from 0.
        prbs: Resource blocks, from 1 to 275.
        table: The table of TS 38.214, 5.1.3.1: 1 ends at 64-QAM, 2 at 256-QAM and 4 at 1024-QAM,
            and 3 has the low rates.
        data_res: The resource elements of a resource block that carry data.
        shaped: Whether to take the best of sign-bit shaping and PAS, or the standard's link.
        bler: The block error rate at which links are compared, and ``snr_db`` is measured.
        layers: Spatial layers, from 1 to 4. Neighbouring symbols go to different layers.
        family: In place of ``shaped``: ``"nr"``; ``"uniform"``, NR's chain at the best order;
            ``"non-uniform"``, the same on optimised points; ``"sign-bit"``; or ``"pas"``.
        order: The ASK points, such as 32 for 1024-QAM. With it you get that link, better or not.
        matcher: With a shaped ``family``, as for :func:`~sbps_sionna.design_link`. Left out, it is
            ``"switch"`` for sign-bit shaping and ``"ess"`` for PAS.
        matcher_length: The longest matcher word. Left out, up to 2048 and 600 for those two.
        channel: The channel to design for, as for :func:`~sbps_sionna.design_link`. For a list, it
            is the link whose worst gain over NR is largest, and the design names the first.
        n_rnti: With ``n_id``, it seeds the scrambler.
        n_id: The scrambling identity, from 0 to 1023.
        base_graph: 1 or 2, in place of the one that the standard picks for NR's own link. At a few
            sizes Sionna's ``TBEncoder`` picks the other.
        points: A :class:`~sbps_sionna.Constellation` or points, in place of square QAM. You then
            get the link on those: unshaped, unless they have a distribution or ``family`` shapes.
        demapper: The receiver to design for, as for :func:`~sbps_sionna.simulate`.
        limited_buffer: Limited-buffer rate matching, as in the downlink. ``True`` sizes the buffer
            for these resource blocks and layers at the table's top MCS; a number is TBS_LBRM.
        selection: A :class:`~sbps_sionna.Selection`, on one layer and for one channel. You then get
            the best link of the kind asked for, NR's own chain included. For a waveform's peak,
            its SNR and back-off together are least. It has no redundancy versions.

    Returns:
        A design for QAM, whose ``k`` is the transport block size. Its ``n`` is twice
        ``prbs * data_res * layers``.

    >>> design = design_mcs(20, 1, shaped=False)
    >>> design.k, design.n, design.order
    (704, 264, 16)
    """
    families = _families(shaped, family)
    if (matcher is not None and family not in (SIGN_BIT, PAS)) or (
        matcher_length is not None and not {SIGN_BIT, PAS} & {*families}
    ):
        raise ValueError(
            "matcher needs family='sign-bit' or 'pas', and matcher_length a shaped link; "
            f"got family={family!r} and shaped={shaped}"
        )
    allocation = Allocation(
        prbs, table, data_res, layers, bler, channel, n_rnti, n_id, demapper, limited_buffer
    )
    block, wishes = (
        block_of(allocation, mcs, None, base_graph).checked(),
        Wishes(order, matcher, matcher_length),
    )
    if selection is not None:
        if layers != 1 or allocation.singles[1:]:
            raise ValueError("selection must be left out beside several layers or channels")
        block = replace(block, selection=with_length(selection, allocation.n, 24 * prbs))
    with compiling_ahead():
        if given := given_points(points):
            return _on_points(block, given, _families_on(given, shaped, family), wishes)
        return _on_square_qam(block, families, wishes)
