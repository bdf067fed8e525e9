"""Learn a constellation by gradient ascent, and print it beside the optimum for AWGN."""

import argparse
from dataclasses import asdict
from typing import Any

import sbps_sionna as sbps
from sbps_sionna._files import output
from sbps_sionna.cli import channels, common, optimize


def add_arguments(parser: argparse.ArgumentParser) -> None:
    optimize.add_problem_arguments(parser)
    common.add_snr(parser, required=True)
    channels.add_argument(parser, "awgn")
    parser.add_argument(
        "--qam", action="store_true", help="send pairs of symbols as one complex symbol"
    )
    parser.add_argument(
        "--n", type=int, default=1024, help="send this many real symbols in a block (default: 1024)"
    )
    parser.add_argument(
        "--demapper",
        choices=["gaussian", "neural"],
        help="learn for this receiver (default: the exact one if it is known, else neural)",
    )
    parser.add_argument("--restarts", type=int, help="train from this many further starts")
    common.add_seed(parser)
    parser.add_argument(
        "-o", "--out", type=common.figure_path, help="draw learned against optimised in this file"
    )


def side_by_side(wanted: optimize.Problem, snr_db: float, **options: Any) -> common.Output:
    """Both results. Their difference is exact: the quadrature rates each on AWGN."""
    from sbps_sionna._theory.information import rate_at

    best, best_p = wanted.solve(snr_db=snr_db)
    common.load_tensorflow()
    result = sbps.learn_shaping(**asdict(wanted), snr_db=snr_db, **options)
    is_convex = wanted == optimize.Problem(wanted.order, wanted.steps)
    rivals = {
        "convex" if is_convex else "optimized": (best, best_p),
        "learned": (
            result.constellation,
            list(result.shaping.p) if result.shaping and best_p else None,
        ),
    }
    entries: dict[str, Any] = {}
    for name, (own, p) in rivals.items():
        rate = rate_at(own, snr_db, wanted.metric)
        arrays = {"pmf": own.pmf.tolist(), "points": own.points.tolist()}
        entries[name] = {"p": p, "mutual_information": rate, **arrays}
    first, second = entries.values()
    second["sampled_information"] = result.mutual_information
    second["standard_error"], second["lower_bound"] = result.standard_error, result.lower_bound
    shifts = [own - other for own, other in zip(second["p"] or (), best_p or (), strict=True)]
    lead = second["mutual_information"] - first["mutual_information"]

    heads = list(optimize.shape_cells(best, best_p, wanted.geometric))
    rate_name, sampled_name = optimize.RATE_NAMES[wanted.metric], "sampled"
    if options.get("channel") not in (None, "awgn"):
        rate_name, sampled_name = f"{rate_name} on AWGN", "sampled on the channel"
    rows = [[f"{best.order}-ASK at {snr_db:g} dB", *heads, rate_name, sampled_name]]
    for name, rival in rivals.items():
        cells = optimize.shape_cells(*rival, wanted.geometric).values()
        rows.append([name, *cells, f"{entries[name]['mutual_information']:.6f}", ""])
    rows[-1][-1] = f"{result.mutual_information:.4f} +- {result.standard_error:.4f}"
    if result.lower_bound:
        rows[-1][-1] += " (a lower bound)"
    moved = " ".join(f"{shift:+.4f}" for shift in shifts)
    rows.append(["difference", moved, *[""] * (len(heads) - 1), f"{lead:+.1e}", ""])
    head = {"order": best.order, "snr_db": snr_db, "metric": wanted.metric}
    return common.table(rows), head | entries | {
        "difference": {"p": shifts, "mutual_information": lead}
    }


def _draw(args: argparse.Namespace, documents: list[dict[str, Any]]) -> None:
    def constellations(*names: str) -> list[Any]:
        entries = [one[name] for one in documents for name in names if name in one]
        return [sbps.Constellation(entry["points"], entry["pmf"]) for entry in entries]

    figure, snrs = common.new_figure(10, 4), [one["snr_db"] for one in documents]
    both = constellations("learned"), constellations("convex", "optimized")
    sbps.plots.plot_learning(snrs, *both, figure.subplots(1, 2), metric=args.metric)
    output.save_figure(figure, args.out)


def run(args: argparse.Namespace) -> common.Output:
    from sbps_sionna._base import validators

    snrs, wanted = validators.snrs_db(common.snrs(args)).tolist(), optimize.problem(args)
    options = {name: getattr(args, name) for name in ("qam", "n", "demapper", "restarts")}
    options |= {"seed": validators.seed(args.seed), "channel": channels.chosen(args.channel)}
    texts, documents = zip(*(side_by_side(wanted, snr, **options) for snr in snrs), strict=True)
    if args.out:
        _draw(args, list(documents))
    return "\n\n".join(texts), common.one_or_many(list(documents))
