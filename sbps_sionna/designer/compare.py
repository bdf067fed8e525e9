"""Every scheme and the unshaped links, designed and measured for one k and n."""

import math
import timeit
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm.auto import tqdm

from sbps_sionna import validators
from sbps_sionna.designer.design import MAX_BLER, MIN_BLER, design_link
from sbps_sionna.links.design import SCHEMES, LinkDesign, link_of
from sbps_sionna.links.native import chunk_blocks
from sbps_sionna.simulation.point import Point
from sbps_sionna.simulation.results import Results
from sbps_sionna.simulation.results_file import appending
from sbps_sionna.simulation.runner import simulate
from sbps_sionna.theory.limits import finite_length_snr_db

# A shaped link's gain is counted against the unshaped link with the same code.
_BASELINES = {"pas": "ldpc"}
_MAX_WIDENINGS = 8


@dataclass(frozen=True)
class Entry:
    """A row of the comparison. If ``refusal`` says why there is no link, the rest is ``None``."""

    scheme: str
    matcher: str | None
    order: int | None = None
    snr_db: float | None = None
    #: Half the width of the 95% interval.
    snr_error_db: float | None = None
    gain_db: float | None = None
    above_limit_db: float | None = None
    matcher_rate_loss: float | None = None
    #: Shaping and deshaping, on one core.
    shaping_ns_per_symbol: float | None = None
    refusal: str | None = None


def waterfall(
    design: LinkDesign, errors: int, label: str, seed: int = 0, out: Path | None = None
) -> Results:
    """Points around a design's SNR, added outwards until they enclose its error rate."""
    step = round(4 / math.sqrt(design.n), 2)
    places = [-4, -2, -1, 0, 1]
    for _ in range(_MAX_WIDENINGS):
        snrs = round(design.snr_db, 2) + step * np.array(places)
        limit = math.ceil(5 * errors / design.bler)
        results = simulate(
            design, snrs, max_errors=errors, max_blocks=limit, seed=seed, out=out, label=label
        )
        if results[0].bler >= design.bler >= results[-1].bler:
            break
        places = sorted(
            [*places, places[0] - 1 if results[0].bler < design.bler else places[-1] + 1]
        )
    return results


def _shaping_ns(design: LinkDesign) -> float:
    blocks = chunk_blocks(design.n)
    round_trip = link_of(design).shaping_round_trip(blocks)
    return min(timeit.repeat(round_trip, number=1, repeat=7)) / (blocks * design.n) * 1e9


def compare(
    rate: float, n: int, bler: float, list_size: int, errors: int, seed: int, folder: Path
) -> tuple[list[Entry], Results]:
    """The table's rows and all curves. Designs and counts found in ``folder`` are reused."""
    n, list_size = validators.block_length(n), validators.list_size(list_size)
    k = validators.payload_bits(rate, n)
    bler = validators.number("bler", bler, MIN_BLER, MAX_BLER)
    errors, seed = validators.integer("max_errors", errors, 10), validators.seed(seed)
    limit = finite_length_snr_db(validators.number("rate", k / n, 0.05, 8), n, bler)
    folder.mkdir(parents=True, exist_ok=True)
    with appending(folder / "results.csv"):
        pass  # a file that cannot take results is reported before any work
    contenders = [
        (scheme, matcher)
        for scheme, kind in SCHEMES.items()
        for matcher in [None] * (scheme not in _BASELINES)
        + [m for m in kind.matchers if m != "ideal"]
    ]
    entries, unshaped = [], {}
    points: list[Point] = []
    for scheme, matcher in tqdm(
        contenders, desc="comparing", unit="link", leave=False, disable=None
    ):
        label = f"{scheme}, {matcher or 'unshaped'}"
        path = (
            folder / f"{scheme}-{matcher or 'unshaped'}-k{k}-n{n}-bler{bler:g}-list{list_size}.json"
        )
        if not path.exists():
            try:
                design = design_link(
                    None, rate=rate, n=n, bler=bler, list_size=list_size, scheme=scheme,
                    matcher=matcher, p=None if matcher else [0.5],
                )  # fmt: skip
            except ValueError as refusal:
                entries.append(Entry(scheme, matcher, refusal=str(refusal)))
                continue
            design.save(path)
        design = LinkDesign.load(path)
        results = waterfall(design, errors, label, seed, folder / "results.csv")
        snr_db = results.snr_at(bler)
        if matcher is None:
            unshaped[scheme] = snr_db
        baseline = unshaped.get(_BASELINES.get(scheme, scheme))
        points += results
        entries.append(
            Entry(
                scheme,
                matcher,
                design.order,
                snr_db,
                results.snr_error_at(bler),
                gain_db=None if baseline is None else baseline - snr_db,
                above_limit_db=snr_db - limit,
                matcher_rate_loss=design.matcher_rate_loss,
                shaping_ns_per_symbol=_shaping_ns(design) if matcher else 0.0,
            )
        )
    return entries, Results(points)
