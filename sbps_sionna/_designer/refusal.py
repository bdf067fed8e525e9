"""Says why no link meets a request. Each value that it suggests has been tried."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

from sbps_sionna._base import parts, validators
from sbps_sionna._base.validators import MAX_SNR_DB, ORDERS
from sbps_sionna._designer.race import Outcome
from sbps_sionna._designer.request import Request, racing
from sbps_sionna._designer.search import least_snr, nearest_size
from sbps_sionna._links.model import Infeasible, Model
from sbps_sionna._links.scheme import Scheme

# A plan counts as one that works if its model leaves this much room.
_MARGIN_DB = 3.0
_MAX_TRIES = 40


class Refusal(ValueError):
    """The arguments are valid, but no link meets them."""


def _has_link(models: list[Model], k: int, snr_db: float = MAX_SNR_DB) -> bool:
    for model in models:
        for plan in model.propose(k, snr_db - _MARGIN_DB):
            with contextlib.suppress(Infeasible):
                return bool(model.build(plan))
    return False


def _works(request: Request, k: int | None) -> bool:
    """By the models where they know the channel and any SNR will do, and else by designing it."""
    request = replace(request, goal=replace(request.goal, k=k))
    goal, models = request.goal, request.likely_models()
    if k is None:
        k = nearest_size(models, 0)
    if k is None or not _has_link(models, k, MAX_SNR_DB if goal.snr_db is None else goal.snr_db):
        return False
    if goal.is_modelled and goal.snr_db is None:
        return True
    with racing(request.goal, request.likely_models()) as race:
        outcome = least_snr(race, k)
    return outcome is not None and (goal.snr_db is None or outcome.snr_db < goal.snr_db - 0.5)


def _working_size(request: Request, models: list[Model], k: int, downwards: bool) -> int | None:
    """From ``k`` on in one direction, about the first size that can be designed."""
    for tried in range(_MAX_TRIES):
        size = nearest_size(models, k, *((0, k + 1) if downwards else (k - 1, math.inf)))
        if size is None or _works(request, size):
            return size
        step = 1 + int(1.5**tried / 8)
        k = size - step if downwards else size + step
    return None


def _as_rate(k: int, n: int) -> str:
    """Rounded down, so that it gives ``k`` again."""
    digits = 5 if n <= 50_000 else 6
    return f"{k * 10**digits // n / 10**digits:.{digits}f}".rstrip("0").rstrip(".")


def _variations(request: Request) -> Iterator[tuple[str, Request]]:
    """Single changes of the arguments, as they would be typed."""
    choices, goal = request.choices, request.goal
    if request.order is not None and not (choices.points or choices.table):
        for order in sorted(ORDERS, key=lambda order: abs(math.log2(order / (request.order or 1))))[
            1:
        ]:
            yield f"order={order}", replace(request, order=order)
    if choices.p is None and choices.steps is not None:
        yield "steps=1", replace(request, choices=replace(choices, steps=1))
    if choices.steps is None or choices.p is not None:
        yield "p=[0.5]", replace(request, choices=replace(choices, p=(0.5,), steps=None))
    if goal.k is None and not goal.index_symbols:
        for n in (2 * goal.n, 4 * goal.n):
            if n <= validators.MAX_LENGTH:
                yield f"n={n}", replace(request, goal=replace(goal, n=n))


def _advice(request: Request) -> str:
    for argument, changed in _variations(request):
        with contextlib.suppress(ValueError):
            if _works(changed, request.goal.k):
                return f". With {argument} there is such a link"
    return ""


def _title(request: Request, models: list[Model]) -> str:
    orders = sorted({model.order for model in models})
    size = f"{orders[0]}-ASK" if len(orders) == 1 else f"{orders[0]}- to {orders[-1]}-ASK"
    size = f"{orders[0]}-point" if request.choices.table else size
    return f"{size} {parts.name_of(request.scheme)} link with n = {request.goal.whole_n}"


def _target(request: Request) -> str:
    return f"a block error rate of {request.goal.bler:g} on {request.goal.medium.channel_name}"


def _none_exists(request: Request, models: list[Model]) -> Refusal:
    if nearest_size(models, 0) is None:
        reason = "exists: the code's parity does not fit beside the shaped bits"
    else:
        reason = f"reaches {_target(request)} at any SNR up to {MAX_SNR_DB:g} dB"
    return Refusal(f"no such {_title(request, models)} {reason}{_advice(request)}")


def rate_refusal(request: Request) -> Refusal:
    """The error for bits that no link carries."""
    models, k, n = request.all_models(), request.goal.k or 0, request.goal.whole_n
    below, above = (_working_size(request, models, k + step, step < 0) for step in (-1, 1))
    if not (nearest := min(filter(None, (below, above)), key=lambda own: abs(own - k), default=0)):
        return _none_exists(request, models)
    ending = f"The nearest design has rate {_as_rate(nearest, n)}{_advice(request)}"
    if below and above:
        return Refusal(
            f"no such {_title(request, models)} carries k = {k} at {_target(request)}. {ending}"
        )
    least = _working_size(request, models, 1, False) if below else above
    most = _working_size(request, models, 8 * n, True) if above else below
    is_complex = request.goal.medium.qam and not above
    hint = validators.halving_hint(round(k / n, 2), (most or nearest) / n) if is_complex else ""
    return Refusal(
        f"rate must be from {_as_rate(least or nearest, n)} to {_as_rate(most or nearest, n)} for "
        f"this {_title(request, models)}, as its entropy and its code allow; "
        f"got {k / n:.4f}{hint}. {ending}"
    )


def least_demanding(request: Request) -> tuple[Outcome, Scheme]:
    """The link that needs the least SNR, whatever its bits. Raises if there is none.

    It is the same for any ``snr_db`` of the request, so the SNR that a refusal names works.
    """
    models = request.all_models()
    plans = [
        plan
        for model in models
        for row in model.rows
        for shape in [*row[::8], row[-1]]
        if (plan := model.plan(shape, model.bit_range(shape)[0]))
    ]
    with racing(request.goal, models) as race:
        for k in list(dict.fromkeys(plan.k for plan in sorted(plans, key=lambda p: p.snr_db)))[:3]:
            if outcome := least_snr(race, k):
                return outcome, race.scheme(outcome.plan)
    raise _none_exists(request, models)


def snr_refusal(request: Request, nearest: Outcome) -> Refusal:
    """The error for an SNR that is too low."""
    needed = math.ceil(nearest.snr_db * 100) / 100
    return Refusal(
        f"no such {_title(request, request.all_models())} reaches {_target(request)} at "
        f"{request.goal.snr_db:g} dB: the nearest needs about {needed:g} dB, for "
        f"k = {nearest.plan.k}{_advice(request)}"
    )
