"""``design_link``: checks the request, and lets the planners that could meet it compete."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from tqdm.auto import tqdm

from sbps_sionna import validators
from sbps_sionna.designer.goal import Goal
from sbps_sionna.designer.joint import JointPlanner
from sbps_sionna.designer.pas import PasPlanner
from sbps_sionna.designer.planner import TOLERANCE_DB, Outcome, Plan, Planner, best_outcome
from sbps_sionna.designer.polar import PolarPlanner
from sbps_sionna.designer.refusal import refusal
from sbps_sionna.designer.systematic import LdpcPlanner
from sbps_sionna.designer.trials import Trials, Unreachable
from sbps_sionna.links.design import SCHEMES, LinkDesign
from sbps_sionna.simulation.task import resolve_channel
from sbps_sionna.simulation.workers import local_pool
from sbps_sionna.theory.limits import capacity
from sbps_sionna.theory.shaping import Shaping
from sbps_sionna.validators import ORDERS

MIN_BLER, MAX_BLER = 1e-5, 0.5
_SIGN_BIT_PLANNERS: dict[str, Callable[..., Planner]] = {
    "polar": PolarPlanner,
    "joint": JointPlanner,
    "ldpc": LdpcPlanner,
}
# Simulation decides among at most this many planners, whose models are this close to the best.
_FINALISTS, _CLOSE_DB = 3, 0.15


def _orders(order: int | None, goal: Goal, steps: int) -> list[int]:
    """The given order, or those from just enough for the rate to eight times that."""
    if order is not None:
        return [order]
    # A real link carries up to half a bit less than the capacity.
    rate = goal.k / goal.n if goal.k else capacity(goal.snr_db or 0) - 0.5
    roomy = [size for size in ORDERS if size >= 4 * steps and math.log2(size) >= rate]
    return roomy[:4] or [ORDERS[-1]]


def _planners(
    goal: Goal, scheme: str, order: int | None, matcher: str | None, steps: int | None, p: Any
) -> list[Planner]:
    """All that the request allows. What the caller names is kept."""
    named = matcher or SCHEMES[scheme].matchers[0]
    validators.choice(f"matcher, for scheme {scheme!r},", named, SCHEMES[scheme].matchers)
    if scheme == "pas":
        if p is not None or steps is not None:
            raise ValueError(
                f"p and steps are for the sign-bit schemes; got p={validators.show(p)} and "
                f"steps={validators.show(steps)} with scheme 'pas'. "
                "Its unshaped link is scheme='ldpc', p=[0.5]"
            )
        return [PasPlanner(goal, size, named) for size in _orders(order, goal, 1)]
    make = _SIGN_BIT_PLANNERS[scheme]
    if steps is not None:
        steps = validators.steps(steps, order or ORDERS[-1])
    if p is not None:
        p = Shaping(order or ORDERS[-1], p).p
        if steps not in (None, len(p)):
            raise ValueError(f"steps must be len(p) = {len(p)} or left out; got {steps}")
        if set(p) == {0.5}:
            return [make(goal, size, None, None, None) for size in _orders(order, goal, 1)]
        steps = len(p)
    planners = []
    for size in _orders(order, goal, steps or 1):
        planners.append(make(goal, size, named, validators.steps(steps, size), p))
        if steps is None and size > 4 and scheme == "ldpc":  # one step leaves more room for parity
            planners.append(make(goal, size, named, 1, None))
        if steps is None and matcher is None and (order is None or scheme != "ldpc"):
            planners.append(make(goal, size, None, None, None))
    return planners


def _compete(goal: Goal, scheme: str, planners: list[Planner]) -> Outcome:
    entries: list[tuple[float, Planner, Plan]] = [
        (planner.loss(plan), planner, plan) for planner in planners if (plan := planner.propose())
    ]
    if not entries:
        raise refusal(goal, scheme, planners)
    entries.sort(key=lambda entry: entry[0])
    outcomes, failures = [], []
    with (
        local_pool() as pool,
        tqdm(desc="designing", unit=" blocks", unit_scale=True, leave=False, disable=None) as bar,
    ):
        for loss, planner, plan in entries[:_FINALISTS]:
            if loss <= entries[0][0] + _CLOSE_DB:
                try:
                    outcomes.append(planner.design(Trials(goal, pool, bar), plan))
                except Unreachable as failure:
                    failures.append(failure)
    if not outcomes:
        raise ValueError(str(failures[0]))
    outcome = best_outcome(goal, outcomes)
    if goal.snr_db is not None and outcome.snr_db > goal.snr_db + 2 * TOLERANCE_DB:
        raise ValueError(
            f"no such link reaches a block error rate of {goal.bler:g} at {goal.snr_db:g} dB: the "
            f"nearest found needs {outcome.snr_db:.2f} dB, for rate {outcome.link.rate:.4f}"
        )
    return outcome


def design_link(
    order: int | None,
    *,
    snr_db: float | None = None,
    rate: float | None = None,
    n: int = 1024,
    bler: float = 1e-2,
    steps: int | None = None,
    p: Sequence[float] | None = None,
    list_size: int = 8,
    scheme: str = "polar",
    matcher: str | None = None,
    channel: Any = None,
    qam: bool = False,
) -> LinkDesign:
    """The link with the most bits at ``snr_db``, or the one that carries ``rate`` at the least SNR.

    Theory proposes, and simulation of the real link decides, so the time grows as ``n / bler``.
    The same arguments give the same design. Its ``snr_db`` is where it has the error rate
    ``bler``: the SNR asked for, or a lower one if the link cannot use all of that.

    Args:
        order: The number of ASK points, or ``None`` to pick the best.
        snr_db: The SNR to design for; give this or ``rate``.
        rate: Bits per real symbol. The design has k = ceil(rate * n).
        n: Real symbols in a block, from 32 to 16,384.
        bler: The target block error rate, from 1e-5 to 0.5.
        steps: The number of distinct probabilities. Left out it is 2, or 1 for 4-ASK and where
            that suits an LDPC link better.
        p: The probabilities; ``[0.5]`` is the unshaped link. Left out, the designer picks them.
            If ``steps`` and ``matcher`` are left out too, a polar or joint link, or one of any
            order, is unshaped where that is better.
        list_size: The paths of a polar list decoder, from 1 to 128.
        scheme: ``"polar"`` (the paper's), ``"joint"``, ``"ldpc"`` or ``"pas"``.
        matcher: ``"switch"``, ``"sphere"`` or ``"ideal"``; for PAS ``"ccdm"``, ``"ess"`` or
            ``"product"``.
        channel: ``"awgn"`` (the default), ``"rayleigh"`` or a layer called as ``channel(x, no=)``.
        qam: Whether the channel sees pairs of symbols as one complex symbol. Give
            ``simulate`` and the layers the same. Order, rate and n stay those of real symbols.
    """
    validators.snr_or_rate(snr_db, rate)
    order = None if order is None else validators.order(order)
    n = validators.block_length(n)
    qam = validators.qam(qam, n)
    goal = Goal(
        None if snr_db is None else validators.snr_db(snr_db),
        None if rate is None else validators.payload_bits(rate, n),
        n,
        validators.number("bler", bler, MIN_BLER, MAX_BLER),
        validators.list_size(list_size),
        *resolve_channel("awgn" if channel is None else channel, n, qam),
        qam,
    )
    scheme = validators.choice("scheme", scheme, SCHEMES)
    link, reached = _compete(goal, scheme, _planners(goal, scheme, order, matcher, steps, p))
    if goal.snr_db is not None and reached >= goal.snr_db - 3 * TOLERANCE_DB:
        return LinkDesign(link, goal.snr_db, goal.bler, goal.channel_name)
    return LinkDesign(link, round(reached, 3), goal.bler, goal.channel_name)
