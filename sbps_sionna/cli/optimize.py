"""Find the best distribution, or the best points, for an SNR or a rate."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import sbps_sionna as sbps
from sbps_sionna.cli import common

RATE_NAMES = {"mi": "I(X;Y)", "bmd": "bit-metric rate"}


@dataclass(frozen=True)
class Problem:
    """What to optimise, under the names of ``learn_shaping``'s arguments."""

    order: int
    steps: int | None
    family: str | None = None
    levels: int | None = None
    metric: str = "mi"
    geometric: bool = False
    max_peak_db: float | None = None
    max_kurtosis: float | None = None

    def solve(self, **target: Any) -> tuple[Any, list[float] | None]:
        """The optimum as a constellation, and its p if it has steps."""
        from sbps_sionna._base import validators
        from sbps_sionna._constellations.shaping import ask_points, outer_chances

        order = validators.order(self.order)
        options = {name: getattr(self, name) for name in ("metric", "max_peak_db", "max_kurtosis")}
        steps = None if self.family else validators.steps(self.steps, order)
        if self.geometric:
            own = sbps.optimize_points(order, steps=steps, **options, **target)
        elif self.family is None:
            shaping = sbps.optimize_shaping(order, steps, **options, **target)
            own = sbps.Constellation(shaping.points, shaping)
        else:
            pmf = sbps.optimize_pmf(order, self.family, levels=self.levels, **options, **target)
            own = sbps.Constellation(ask_points(order), pmf)
        return own, outer_chances(own.pmf, steps).tolist() if steps else None


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    """What ``optimize`` and ``learn`` share."""
    parser.add_argument(
        "--order", type=int, required=True, help="use this many real points: 16 for 256-QAM"
    )
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--steps", type=int, help="give the sign bit this many probabilities (default: 2)"
    )
    kind.add_argument(
        "--family",
        help="search this family: maxwell-boltzmann, product, conditional, sign-bit or optimal; or "
        "with --geometric, uniform for equally likely points",
    )
    parser.add_argument(
        "--levels", type=int, help="shape this many levels of a family (default: all)"
    )
    parser.add_argument(
        "--metric",
        choices=list(RATE_NAMES),
        default="mi",
        help="maximise the symbol information (default) or the rate of bit-metric decoding",
    )
    parser.add_argument(
        "--geometric", action="store_true", help="optimise the places of the points too"
    )
    parser.add_argument(
        "--max-peak-db", type=float, help="bound the outermost point's power over the mean power"
    )
    parser.add_argument("--max-kurtosis", type=float, help="bound the kurtosis of a real symbol")


def problem(args: argparse.Namespace) -> Problem:
    """Those flags, checked."""
    if args.levels is not None and args.family is None:
        raise ValueError(f"--levels goes with --family; got --levels {args.levels} without it")
    if args.geometric and args.family not in (None, "uniform"):
        raise ValueError(f"--geometric takes --steps or --family uniform; got {args.family!r}")
    return Problem(*(getattr(args, one.name) for one in fields(Problem)))


def shape_cells(own: Any, p: Sequence[float] | None, geometric: bool) -> dict[str, str]:
    """A constellation's cells in a table, by their heads."""
    half = slice(own.order // 2, None)
    cells = {"p": p} if p else {"pmf, from the centre out": own.pmf[half]}
    if geometric:
        cells["points, from the centre out"] = own.points[half]
    return {head: common.probabilities(values) for head, values in cells.items()}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    target = parser.add_mutually_exclusive_group(required=True)
    common.add_snr(target)
    target.add_argument("--rate", type=float, help="optimise for these bits per real symbol")


def _optimum(args: argparse.Namespace, snr_db: float | None) -> tuple[dict, dict]:
    """Its row of the table, and its JSON."""
    from sbps_sionna._theory.information import rate_at
    from sbps_sionna._theory.limits import shannon_snr_db, solve_snr_db

    own, p = problem(args).solve(snr_db=snr_db, rate=args.rate)
    if snr_db is None:
        snr_db = solve_snr_db(lambda snr: rate_at(own, snr, args.metric), args.rate)
    rate = rate_at(own, snr_db, args.metric)
    if not rate > 0:
        raise ValueError(f"no such constellation has a bit-metric rate above 0 at {snr_db:g} dB")
    gap = snr_db - shannon_snr_db(rate)
    row = {
        "SNR dB": f"{snr_db:.4f}",
        RATE_NAMES[args.metric]: f"{rate:.6f}",
        "gap dB": f"{abs(gap):.4f}",
    }
    found = {"steps": len(p), "p": p} if p else {"family": args.family}
    figures = {"snr_db": snr_db, "metric": args.metric, "mutual_information": rate, "gap_db": gap}
    arrays = {"pmf": own.pmf.tolist(), "points": own.points.tolist()}
    return row | shape_cells(own, p, args.geometric), {
        "order": own.order,
        **found,
        **figures,
        **arrays,
    }


def run(args: argparse.Namespace) -> common.Output:
    targets: Sequence[float | None] = common.snrs(args) or [None]
    rows, documents = zip(*(_optimum(args, snr_db) for snr_db in targets), strict=True)
    text = common.table([list(rows[0]), *(list(row.values()) for row in rows)])
    return text, common.one_or_many(list(documents))
