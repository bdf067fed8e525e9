"""``simulate``: from a design and some SNRs to results."""

import contextlib
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm.auto import tqdm

from sbps_sionna._base import validators
from sbps_sionna._files.results.rows import Curve, Row
from sbps_sionna._files.results.storage import appending
from sbps_sionna._files.results.tally import Tally
from sbps_sionna._links.chain import format_of
from sbps_sionna._links.design import LinkDesign, chain_of, own_channel, summary_of
from sbps_sionna._links.media import demapper_for, numpy_channel, require_name, resolve_medium
from sbps_sionna._links.native import uses_qam
from sbps_sionna._simulation import sweeps
from sbps_sionna._simulation.cluster import cluster_pool
from sbps_sionna._simulation.engines import ends_of, engine_name
from sbps_sionna._simulation.point import Point
from sbps_sionna._simulation.results import Results, distinct_rows, make_point, total_of
from sbps_sionna._simulation.task import Task, harq_of
from sbps_sionna._simulation.workers import Limits, local_pool, run_point
from sbps_sionna.channels.fiber.channel import Fiber, snrs_of, work_of
from sbps_sionna.demappers.rounding import Rounded, rounded

MAX_POINTS = 10_000
# A search must be able to expect so many errors at its target.
_FEWEST_ERRORS = 10
_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
_BAR: dict[str, Any] = {"total": 1.0, "bar_format": _LAYOUT, "leave": False, "disable": None}


def _snrs(design: LinkDesign, snr_db: ArrayLike | None) -> list[float]:
    """Rounded to what the file holds, so that 16.1 + 0.2 resumes 16.3; each one once."""
    values = np.atleast_1d(validators.snrs_db(design.snr_db if snr_db is None else snr_db))
    if values.ndim != 1 or not 1 <= len(values) <= MAX_POINTS:
        raise ValueError(
            f"snr_db must be a value or a flat list of 1 to {MAX_POINTS}; got shape {values.shape}"
        )
    return list(dict.fromkeys(round(value, 6) + 0.0 for value in values.tolist()))


def _search_limits(limits: Limits, bler: float) -> Limits:
    """Those of a search for ``bler``, where a point far beyond it would never find its errors."""
    if (limits.blocks or math.inf) * bler < _FEWEST_ERRORS:
        raise ValueError(
            f"max_blocks must be at least {_FEWEST_ERRORS / bler:.3g} for target_bler={bler:g}; "
            f"got {limits.blocks}"
        )
    if not limits.errors:
        return limits
    enough = math.ceil(2 * max(limits.errors, _FEWEST_ERRORS) / bler)
    return Limits(limits.errors, min(limits.blocks or enough, enough), limits.seconds)


def _show(bar: tqdm, limits: Limits, total: Tally) -> None:
    errors, speed = total.block_errors, total.blocks / max(total.seconds, 1e-9)
    rate = f"BLER {errors / total.blocks:.2e}, " if errors else ""
    bar.set_postfix_str(f"{errors} errors, {rate}{speed:,.0f} blocks/s", refresh=False)
    bar.update(limits.progress(total) - bar.n)


def simulate(
    design: LinkDesign,
    snr_db: ArrayLike | None = None,
    *,
    launch_dbm: ArrayLike | None = None,
    channel: Any = None,
    qam: bool | None = None,
    max_errors: int | None = 100,
    max_blocks: int | None = 1_000_000,
    max_seconds: float | None = None,
    seed: int = 0,
    engine: str | None = None,
    workers: int | None = None,
    client: Any = None,
    out: str | os.PathLike[str] | None = None,
    label: str | None = None,
    channel_name: str | None = None,
    demapper: Any = None,
    harq: str | None = None,
    max_transmissions: int | None = None,
    logit_bits: int | None = None,
    logit_step: float | None = None,
    stop_below: float | None = None,
    target_bler: float | None = None,
) -> Results:
    """Measure a design's error rates. The counts depend on the seed, and not on the workers.

    Args:
        design: The link.
        snr_db: One SNR or several; the design's own if left out.
        launch_dbm: In its place on a :class:`channels.Fiber`: one launch power or several.
        channel: ``"awgn"``, ``"rayleigh"``, an :class:`abc.Channel`, or a layer called as
            ``channel(x, no=)``; the design's own if left out.
        qam: Send pairs of symbols as one complex symbol; as in the design if left out.
        max_errors: A point stops after the batch in which it has this many wrong blocks,
        max_blocks: or at exactly this many blocks,
        max_seconds: or after this time, that of earlier runs in ``out`` included.
        seed: From 0 to 2^32 - 1. :meth:`Results.load` adds the counts of different seeds.
        engine: ``"native"``, the default, or ``"sionna"``.
        workers: The number of threads; one a core by default.
        client: A Dask ``Client`` or a scheduler's address, to run there instead.
        out: A CSV file that each batch is added to. What it holds for this design, channel,
            engine and seed is not run again, and counts in the result.
        label: The curve's name in tables and plots.
        channel_name: The name of your own channel in ``out``, if it was given none.
        demapper: An :class:`abc.Demapper` or its name, a layer or block, or a NumPy function
            ``demapper(observation, constellation)`` or ``demapper(y, no)``. Left out, it is the
            design's own on the design's channel, and else the Gaussian one. The results name it,
            and it meets the same noise as any other.
        harq: Send a block again until it passes its checks. ``"chase"`` repeats it, and ``"ir"``
            sends the redundancy versions 0, 2, 3 and 1 of a link from ``nr.design_mcs``. The error
            rates are then those that remain, and a point has its ``throughput``.
        max_transmissions: With ``harq``, from 1 to 4, the default.
        logit_bits: Round the demapper's logits to so many bits, as :class:`demappers.Rounded` does.
        logit_step: Their step in nats.
        stop_below: Take the SNRs in rising order, and end after the first whose block error rate
            is below this.
        target_bler: Search from the one SNR given, or the design's, for two close points that
            enclose this block error rate. ``snr_at`` of the result then gives its SNR.

    Returns:
        One point for each distinct SNR, in the order given. After a search they rise.

    >>> import sbps_sionna as sbps
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> [point.blocks for point in simulate(design, [5, 30], max_blocks=1000)]
    [1000, 1000]
    """
    chain, channel = chain_of(design), own_channel(design) if channel is None else channel
    snrs = _snrs(design, snrs_of(numpy_channel(channel), snr_db, launch_dbm))
    limits = Limits(max_errors, max_blocks, max_seconds)
    if stop_below is not None:
        if target_bler is not None:
            raise ValueError(f"give stop_below or target_bler; got {stop_below} and {target_bler}")
        stop_below, snrs = validators.probability("stop_below", stop_below), sorted(snrs)
    if target_bler is not None:
        target_bler = validators.number("target_bler", target_bler, 1e-12, 0.9)
        if snrs[1:]:
            raise ValueError(f"snr_db must be one start for target_bler; got {len(snrs)} values")
        limits = _search_limits(limits, target_bler)
    qam, seed = uses_qam(design, qam), validators.seed(seed)
    engine = validators.engine(engine or "native")
    label = "" if label is None else validators.text("label", label)
    workers = None if workers is None else validators.integer("workers", workers, 1, 1024)
    if workers and client is not None:
        raise ValueError(f"give workers or client, not both; got workers={workers} and a client")
    demapper = demapper_for(design, channel, demapper, channel_name)
    medium = resolve_medium(chain.n, qam, channel, demapper, channel_name)
    medium = replace(medium, demapper=rounded(medium.demapper, logit_bits, logit_step))
    if isinstance(medium.demapper, Rounded):
        validators.choice("engine, with logit_bits,", engine, ("native",))
    if isinstance(medium.channel, Fiber):  # a power that is too high is refused before any work
        work_of(medium.channel, max(snrs))
    if out is not None:
        require_name(medium.channel_name)
    ends_of(design, engine)  # refuses what the engine cannot run, before any file is made
    repeats = harq_of(design, medium, harq, max_transmissions)
    names = medium.demapper_name(format_of(chain)), repeats and "{} x{}".format(*repeats)
    setting = design.id, medium.channel_name, qam, engine_name(design, engine)
    curve = Curve(*setting, chain.n, chain.k, *names)

    with contextlib.ExitStack() as stack:
        if client is None:  # TensorFlow has threads of its own
            pool = stack.enter_context(local_pool(workers or (1 if engine == "sionna" else None)))
        else:
            pool = stack.enter_context(cluster_pool(client, medium, format_of(chain)))
        file = None if out is None else stack.enter_context(appending(Path(out)))
        own = [row for row in file.rows if (row.curve, row.seed) == (curve, seed)] if file else []
        stored = distinct_rows(own)
        label = label or next((row.label for row in reversed(own) if row.label), "")

        def measure(snr: float) -> Point:
            task = Task(design, snr, medium, engine, seed, harq=repeats)
            blank = Row(curve, label, summary_of(design), design.rate, seed, snr, 0, Tally(), "")
            title = f"{snr:g} dB" + ("" if target_bler else f" ({snrs.index(snr) + 1}/{len(snrs)})")

            def record(first: int, tally: Tally, total: Tally, reason: str) -> None:
                if file:
                    file.append(replace(blank, first_block=first, tally=tally, stopped_by=reason))
                _show(bar, limits, total)

            if file:
                file.prepare(blank)
            initial = limits.progress(total_of(stored[curve, snr]))
            with tqdm(desc=title, initial=initial, **_BAR) as bar:
                total, reason = run_point(pool, task, limits, stored[curve, snr], record)
            return make_point(blank, total, label, reason)

        if target_bler:
            return Results(sweeps.around(measure, snrs[0], target_bler))
        return Results(sweeps.until_below(measure, snrs, stop_below or 0))
