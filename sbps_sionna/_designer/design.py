"""``design_link``: checks the arguments, and sends the search after the goal."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from sbps_sionna._base import validators
from sbps_sionna._base.validators import MAX_WORD, ORDERS
from sbps_sionna._codes.ldpc.graph import DECODERS
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import Shaping
from sbps_sionna._designer import fiber as on_fiber
from sbps_sionna._designer import refusal, search
from sbps_sionna._designer.closest import closest_size
from sbps_sionna._designer.points import given_points
from sbps_sionna._designer.request import Request, needed_snr_db, racing
from sbps_sionna._designer.search import TOLERANCE_DB
from sbps_sionna._designer.selecting import selecting, with_length
from sbps_sionna._links.design import LinkDesign
from sbps_sionna._links.goal import Choices, Goal
from sbps_sionna._links.media import channel_list, numpy_channel, resolve_medium
from sbps_sionna._links.model import Plan
from sbps_sionna._links.scheme import Scheme, schemes
from sbps_sionna._links.selection.selection import Selection
from sbps_sionna._theory.distortion import snr_left_db
from sbps_sionna.channels.base import as_channel
from sbps_sionna.channels.fiber.channel import Fiber, snrs_of

MIN_BLER, MAX_BLER = 1e-7, 0.5
_DEFAULT_LENGTH, _PLAIN_LIST, _FIBER_KURTOSIS = 1024, 8, 2.2


def _checked_p(
    p: Any, steps: Any, order: int | None
) -> tuple[tuple[float, ...] | None, int | None]:
    """p, and the number of steps if either argument fixes it."""
    steps = None if steps is None else validators.steps(steps, order or ORDERS[-1])
    if p is None:
        return None, steps
    values = Shaping(order or ORDERS[-1], p.p if isinstance(p, Shaping) else p).p
    if steps not in (None, len(values)):
        raise ValueError(f"steps must be len(p) = {len(values)} or left out; got {steps}")
    return ((0.5,), 1) if set(values) == {0.5} else (values, len(values))


def _check_target(snr_db: Any, rate: Any, k: Any, may_be_open: bool) -> None:
    if sum(value is not None for value in (snr_db, rate, k)) not in (1, int(not may_be_open)):
        raise ValueError(
            "give exactly one of snr_db and rate, or k in place of rate; got "
            f"snr_db={validators.show(snr_db)}, rate={validators.show(rate)} and "
            f"k={validators.show(k)}"
        )


def _checked_code_rate(code_rate: Any, overhead: Any, code: Any) -> float | None:
    given = {"code": code, "code_rate": code_rate, "overhead": overhead}
    if len(names := [name for name, value in given.items() if value is not None]) > 1:
        raise ValueError(f"give one of code, code_rate and overhead; got {' and '.join(names)}")
    if overhead is not None:
        return 1 / (1 + validators.overhead(overhead))
    return None if code_rate is None else validators.probability("code_rate", code_rate)


def _advise(plan: Plan) -> None:
    if advice := plan.model.advice(plan):
        warnings.warn(advice, stacklevel=4)


def _for_bits(request: Request) -> tuple[Scheme, float]:
    models = request.likely_models()
    with racing(request.goal, models) as race:
        k = request.goal.k or closest_size(race, models, request.goal.n)
        if k and (outcome := search.least_snr(race, k, search.unused_bits(models, k))):
            _advise(outcome.plan)
            return race.scheme(outcome.plan), round(outcome.snr_db, 3)
    if race.failure is not None:
        raise refusal.Refusal(str(race.failure))
    raise refusal.rate_refusal(request)


def _for_snr(request: Request, snr_db: float) -> tuple[Scheme, float]:
    models = request.likely_models()
    with racing(request.goal, models) as race:
        if outcome := search.most_bits(race, models, snr_db, request.goal.n):
            scheme = race.scheme(outcome.plan)
    if outcome is None:
        outcome, scheme = refusal.least_demanding(request)
        if outcome.snr_db > snr_db + TOLERANCE_DB:
            raise refusal.snr_refusal(request, outcome)
    _advise(outcome.plan)
    uses_it_all = outcome.snr_db >= snr_db - 3 * TOLERANCE_DB
    return scheme, snr_db if uses_it_all else round(outcome.snr_db, 3)


def _on_all(request: Request, channels: list[Any], demapper: Any) -> Goal:
    """The goal on several channels. For a rate, each counts from what an unshaped link needs."""
    goal = request.goal
    media = [resolve_medium(goal.n, goal.medium.qam, one, demapper) for one in channels]
    if goal.snr_db is not None:
        return replace(goal, others=tuple((medium, 0.0) for medium in media[1:]))
    if goal.k is None:
        raise ValueError("a list of channels needs one of snr_db, rate and k; all are left out")
    kind = schemes()["ldpc" if "decoder" in request.scheme.options else "polar"]
    plain, short = Choices(p=(0.5,), steps=1), min(goal.list_size, _PLAIN_LIST)
    first, *needs = (
        _for_bits(Request(replace(goal, medium=medium, list_size=short), kind, None, plain))[1]
        for medium in media
    )
    return replace(
        goal, others=tuple(zip(media[1:], [need - first for need in needs], strict=True))
    )


def finished(scheme: Scheme, snr_db: float, goal: Goal, channel: Any) -> LinkDesign:
    """The design of a search's winner. It keeps a user's demapper, and a user's NumPy channel."""
    medium, demapper = goal.medium, goal.medium.demapper_name()
    is_kept = not medium.is_standard and as_channel(channel) is not None
    snr_db = round(snr_db - charge_db, 3) if (charge_db := goal.charge_db(scheme)) else snr_db
    target = snr_db, goal.bler, medium.channel_name, medium.qam, medium.channel if is_kept else None
    return LinkDesign(scheme, *target, demapper, medium.demapper if demapper else None)


def design_link(
    order: int | None,
    *,
    snr_db: float | None = None,
    launch_dbm: float | None = None,
    rate: float | None = None,
    k: int | None = None,
    n: int | None = None,
    bler: float = 1e-2,
    steps: int | None = None,
    p: Sequence[float] | Shaping | None = None,
    pmf: ArrayLike | None = None,
    points: ArrayLike | Constellation | None = None,
    list_size: int = 8,
    scheme: str | None = None,
    matcher: Any = None,
    matcher_length: int | None = None,
    whiten: bool | None = None,
    code: Any = None,
    code_rate: float | None = None,
    overhead: float | None = None,
    channel: Any = None,
    qam: bool = False,
    decoder: str | None = None,
    iterations: int | None = None,
    shaped_levels: int = 1,
    precoder: bool | None = None,
    demapper: Any = None,
    selection: Selection | None = None,
) -> LinkDesign:
    """The link with the most bits at ``snr_db``, or the one that carries ``rate`` at the least SNR.

    Theory proposes, and simulation of the real link decides, so the time grows as ``n / bler``.
    The same arguments give the same design. What you leave out, the designer chooses.

    Args:
        order: The number of ASK points, or ``None`` for the best. Near-ties go to the smaller.
        snr_db: The SNR to design for. Give one of this, ``rate`` and ``k``. With a ``code`` or its
            rate you may give none, for the link on it that comes closest to capacity. On a fibre,
            none asks for the link and the launch power that carry the most.
        launch_dbm: In place of ``snr_db`` on a :class:`channels.Fiber`.
        rate: Bits per real symbol. The design has k = ceil(rate * n).
        k: Information bits in a block.
        n: Real symbols in a block: 1024, or what a ``code`` fills. From 32 to 16,384; for
            ``"ldpc"`` and ``"pas"`` to 32,768, and with a ``matcher_length`` to 131,072.
        bler: The target block error rate, from 1e-7 to 0.5. Under 1e-5 a warning first says how
            long the design will take.
        steps: The number of distinct probabilities. Left out, 1, 2, 4 and 8 are tried.
        p: The probabilities of the outer points, as a list or a :class:`Shaping`; ``[0.5]`` is
            the unshaped link. If ``p``, ``steps`` and ``matcher`` are all left out, the link is
            unshaped where that is better, and has the polar matcher where the sign needs a code.
            Under fading it gets that matcher beside ``p`` or ``steps`` too.
        pmf: For PAS, the symmetric probabilities of the M points. One of 0 is never sent.
        points: M real or complex points at any scale, in place of the odd integers. A
            :class:`Constellation` also brings its labels, and its distribution unless ``p``,
            ``steps``, ``pmf`` or a matcher object sets one. Sign-bit shaping needs an ASK or square
            QAM; :ref:`any other <any-constellation>` runs unshaped or with PAS.
        list_size: The paths of a polar list decoder, from 1 to 128; for the joint scheme to
            8192, as long as its product with n, rounded up to a power of two, stays within 2^25.
        scheme: ``"polar"`` (the paper's), ``"joint"``, ``"ldpc"`` or ``"pas"``. The default is the
            first; or one of the last two for a code rate, or for ``points`` that it cannot send.
        matcher: ``"switch"``, ``"sphere"``, ``"trellis"``, and for the polar and joint schemes
            ``"polar"``, ``"sphere2"`` or ``"ideal"``; for PAS ``"ccdm"``, ``"ess"``, ``"product"``
            or ``"hierarchical"``. Or your own: an :class:`abc.Shaper`, an :class:`abc.Matcher`, a
            list of binary matchers as the switch's sources, or such a class or its name.
        matcher_length: The longest matcher word. A longer block holds several. It does not bind
            the polar matcher that ``p`` or ``steps`` get under fading, which shapes a whole block.
        whiten: Add a fixed sequence to the matcher's input, so that every payload gives a
            typical block. The default is to, except for ``"switch"`` and ``"ccdm"``.
        code: For ``"ldpc"`` and ``"pas"``, an :class:`LdpcCode` or an :class:`abc.Code`. For
            ``"polar"`` and ``"joint"``, a list of polar information sets, one for each unshaped
            level; for ``"polar"`` an entry may also be a code.
        code_rate: For ``"ldpc"`` and ``"pas"``, the rate that the 5G code must have.
        overhead: The same as its redundancy over its information: 0.2 is a rate of 5/6.
        channel: ``"awgn"`` (the default), ``"rayleigh"``, an :class:`abc.Channel`, or a layer
            called as ``channel(x, no=)``. For a list of channels, it is the link whose worst gain
            over an unshaped link is largest, or with ``snr_db`` one that meets the target on all.
            The design then names the first.
        qam: Whether the channel sees pairs of symbols as one complex symbol. ``simulate`` and
            ``Link`` then do the same. Order, rate and n stay those of real symbols.
        decoder: For an LDPC code: ``"layered"``, the default, or ``"flooding"``, which is
            Sionna's belief propagation and many times slower.
        iterations: The most rounds of that decoder, up to 200: 30, or those of your ``code``.
        shaped_levels: 2 shapes the top two levels of a polar or joint link. A precoded link of
            4096 symbols or more may get ``"sphere2"`` without it, unless you choose the shaper.
        precoder: Whether a joint link has dynamic frozen bits in place of a CRC. It gains up to
            0.3 dB, and runs slower. The default is to have them for lists over 128.
        demapper: The receiver to design for, as for :func:`simulate`. The design keeps it.
        selection: A :class:`Selection`. If its cost is a waveform's peak, the link for a rate is
            the one whose SNR and back-off together are least.

    Returns:
        The design. Its ``snr_db`` is where it has the error rate ``bler``: the SNR asked for, or
        a lower one if the link cannot use all of that.

    >>> design = design_link(8, rate=2, n=64, bler=0.2, p=[0.1, 0.3])
    >>> design.k, design.matcher, round(design.snr_db)
    (128, 'switch', 14)
    """
    channel, *others = channels = channel_list(channel)
    each = [numpy_channel("awgn" if one is None else one) for one in channels]
    if others and any(isinstance(one, Fiber) for one in each):
        raise ValueError(f"a fibre must be the only channel of a design; got a list of {len(each)}")
    fiber = each[0] if isinstance(each[0], Fiber) else None
    snr_db, code_rate = (
        snrs_of(each[0], snr_db, launch_dbm),
        _checked_code_rate(code_rate, overhead, code),
    )
    _check_target(snr_db, rate, k, any(one is not None for one in (code, code_rate, fiber)))
    given = given_points(points)
    if scheme is None and code_rate:
        is_pas = p is None and steps is None and matcher in (None, *schemes()["pas"].matchers())
        scheme = "pas" if is_pas else "ldpc"
    if scheme is None:
        scheme = (
            given.default_scheme(is_shaped=matcher is not None or pmf is not None)
            if given
            else "polar"
        )
    kind = schemes()[validators.choice("scheme", scheme, schemes())]
    if given:
        order, qam = given.checked_order(order), validators.flag("qam", qam) or given.is_complex
    order = order if order is None or given else validators.order(order)
    if isinstance(p, Shaping) and order not in (None, p.order):
        raise ValueError(f"p must be a Shaping of the order {order}; got one of {p.order}")
    p, steps = _checked_p(p, steps, order if order in ORDERS else None)
    if matcher_length is not None:
        matcher_length = validators.integer("matcher_length", matcher_length, 2, MAX_WORD)
    whiten = None if whiten is None else validators.flag("whiten", whiten)
    for name, value in ("decoder", decoder), ("iterations", iterations):
        if value is not None and "decoder" not in kind.options:
            raise ValueError(f"{name} is for LDPC codes; got {value!r} with scheme {scheme!r}")
    iterations = None if iterations is None else validators.iterations(iterations)
    if code_rate and "decoder" not in kind.options:
        raise ValueError(
            f"a code rate is for the schemes 'ldpc' and 'pas'; got one with {scheme!r}"
        )
    decoder = None if decoder is None else validators.choice("decoder", decoder, DECODERS)
    shaped_levels = validators.integer("shaped_levels", shaped_levels, 1, 2)
    if shaped_levels > 1 and (kind.level_shaper is None or p == (0.5,)):
        raise ValueError(
            f"shaped_levels=2 is for shaped polar and joint links; got it with {scheme!r} and p={p}"
        )
    if (
        precoder is not None
        and validators.flag("precoder", precoder)
        and "precoder" not in kind.options
    ):
        raise ValueError(f"precoder is for the scheme 'joint'; got it with {scheme!r}")
    matcher = kind.level_shaper if matcher is None and shaped_levels > 1 else matcher
    choices = Choices(
        matcher, steps, p, pmf, None, code, matcher_length, whiten, decoder, shaped_levels, precoder
    )
    choices = replace(choices, code_rate=code_rate, iterations=iterations)
    choices = given.added_to(choices, kind) if given else choices

    allowed = kind.orders(choices)
    if selection is not None:
        if others or code is not None:
            raise ValueError("selection must be left out beside a code or a list of channels")
        selection = with_length(selection, n if n is None else validators.block_length(n))
        n = n or -(-_DEFAULT_LENGTH // (selection.length or 1)) * (selection.length or 1)
    if n is None:
        only = allowed[0] if len(allowed) == 1 else None
        n = kind.block_length(order or only, choices) or _DEFAULT_LENGTH
    n = validators.block_length(n, kind.longest)
    if rate is not None:
        k = validators.payload_bits(rate, n)
    k = None if k is None else validators.integer("k", k, 1)
    snr_db = None if snr_db is None else validators.snr_db(snr_db)
    bler, qam = validators.number("bler", bler, MIN_BLER, MAX_BLER), validators.qam(qam, n)
    list_size = kind.checked_list(list_size, n)
    goal = Goal(snr_db, k, n, bler, list_size, resolve_medium(n, qam, channel, demapper))

    if selection:
        left_db = snr_left_db(fiber, snr_db, _FIBER_KURTOSIS) if fiber and not k else snr_db
        goal = selecting(goal, selection, order, left_db)
    request = Request(goal, kind, order, choices)
    if fiber:
        find = on_fiber.least_power if k else on_fiber.most_bits
        return finished(*find(request, fiber), goal, fiber)
    if others:
        request = replace(request, goal=_on_all(request, channels, demapper))
    made, reached = _for_bits(request) if snr_db is None else _for_snr(request, snr_db)
    return finished(made, needed_snr_db(goal, made, reached) if others else reached, goal, channel)
