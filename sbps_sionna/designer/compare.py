"""Several links, designed and measured for one k and n."""

import hashlib
import json
import math
import os
import timeit
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from tabulate import tabulate
from tqdm.auto import tqdm

from sbps_sionna import parts, validators
from sbps_sionna.designer.design import MAX_BLER, MIN_BLER, design_link
from sbps_sionna.designer.refusal import Refusal
from sbps_sionna.links.design import LinkDesign, link_of
from sbps_sionna.links.link import chunk_shape
from sbps_sionna.links.scheme import schemes
from sbps_sionna.sequences import random_bits
from sbps_sionna.shapers.base import uniform_lower
from sbps_sionna.simulation.channels import resolve_channel
from sbps_sionna.simulation.point import Point
from sbps_sionna.simulation.results import Results
from sbps_sionna.simulation.results_file import appending
from sbps_sionna.simulation.runner import simulate
from sbps_sionna.theory.limits import finite_length_snr_db

_MAX_WIDENINGS = 8
_OWN_ARGUMENTS = (
    "order", "scheme", "matcher", "steps", "p", "pmf", "points", "code", "matcher_length", "whiten",
    "list_size",
)  # fmt: skip


@dataclass(frozen=True)
class Entry:
    """A row of the comparison. With a ``refusal`` there is no link, and no figures."""

    label: str
    scheme: str
    matcher: str | None
    order: int | None = None
    snr_db: float | None = None
    #: Half the width of the 95% interval.
    snr_error_db: float | None = None
    #: Over the unshaped link with the same code and decoder, if that was compared too.
    gain_db: float | None = None
    #: On AWGN, over the normal approximation.
    above_limit_db: float | None = None
    matcher_rate_loss: float | None = None
    #: Shaping and deshaping, on one core.
    shaping_ns_per_symbol: float | None = None
    refusal: str | None = None


def _cell(value: float | None, digits: int) -> str:
    return "" if value is None else f"{value:.{digits}f}"


class Comparison(NamedTuple):
    """One entry a link, and all curves. It prints as a table."""

    entries: list[Entry]
    results: Results

    def __str__(self) -> str:
        head = (
            "link",
            "order",
            "SNR dB (95%)",
            "gain dB",
            "above limit dB",
            "rate loss",
            "ns/symbol",
        )
        rows = [
            (
                entry.label,
                entry.order,
                f"{entry.snr_db:.2f} +- {entry.snr_error_db:.2f}",
                _cell(entry.gain_db if entry.matcher else None, 2),
                _cell(entry.above_limit_db, 2),
                _cell(entry.matcher_rate_loss if entry.matcher else None, 4),
                _cell(entry.shaping_ns_per_symbol if entry.matcher else None, 0),
            )
            for entry in self.entries
            if not entry.refusal
        ]
        lines = [tabulate(rows, head, "plain", disable_numparse=True)] if rows else []
        return "\n".join(lines + [f"{e.label}: {e.refusal}" for e in self.entries if e.refusal])

    def __repr__(self) -> str:
        return str(self)


def waterfall(design: LinkDesign, errors: int, label: str, **options: Any) -> Results:
    """Points around a design's SNR, added outwards until they enclose its error rate."""
    step = round(4 / math.sqrt(design.n), 2)
    places, limit = [-4, -2, -1, 0, 1], math.ceil(5 * errors / design.bler)
    for widening in range(_MAX_WIDENINGS):
        snrs = round(design.snr_db, 2) + step * np.array(places)
        results = simulate(
            design, snrs, max_errors=errors, max_blocks=limit, label=label, **options
        )
        if results[0].bler >= design.bler >= results[-1].bler:
            break
        is_low = results[0].bler < design.bler
        places = sorted([*places, places[0] - 2**widening if is_low else places[-1] + 2**widening])
    return results


def _shaping_ns(design: LinkDesign) -> float:
    shaper, (blocks, n) = link_of(design).shaper, chunk_shape(design.n)
    lower, rng = uniform_lower(design.order, n, blocks * n), np.random.default_rng(0)
    bits = np.hstack([random_bits(rng.bit_generator, blocks, shaper.k), shaper._draw(rng, lower)])

    def round_trip() -> None:
        shaper.deshape_rows(lower, shaper.shape_rows(lower, bits))

    return min(timeit.repeat(round_trip, number=1, repeat=7)) / (blocks * n) * 1e9


def _built_in_links() -> dict[str, dict[str, Any]]:
    links: dict[str, dict[str, Any]] = {}
    for name, scheme in schemes().items():
        if scheme.baseline is None:
            links[f"{name}, unshaped"] = {"scheme": name, "p": [0.5]}
        for matcher, kind in scheme.matchers().items():
            if parts.is_builtin(kind) and getattr(kind, "_carries_payload", True):
                links[f"{name}, {matcher}"] = {"scheme": name, "matcher": matcher}
    return links


def _checked_links(links: Any) -> dict[str, dict[str, Any]]:
    if (
        not isinstance(links, Mapping)
        or not links
        or not all(isinstance(v, Mapping) for v in links.values())
    ):
        raise ValueError(
            f"links must map labels to arguments of design_link; got {validators.show(links)}"
        )
    for label, arguments in links.items():
        for name in arguments:
            validators.choice(f"each argument of the link {label!r}", name, _OWN_ARGUMENTS)
    return {validators.text("each label", label): dict(own) for label, own in links.items()}


def _design_path(folder: Path, label: str, arguments: dict[str, Any], channel: str) -> Path | None:
    """Where a design is kept. One with a user's part is not, since that part may have changed."""
    request = {name: value for name, value in arguments.items() if name != "channel"}
    size = "k{k}-n{n}-bler{bler:g}-list{list_size}".format(**arguments)
    usual = _built_in_links().get(label, {})
    if (
        channel == "awgn"
        and not arguments["qam"]
        and usual
        and all(request.get(name) == usual.get(name) for name in _OWN_ARGUMENTS[:-1])
    ):
        return folder / f"{label.replace(', ', '-')}-{size}.json"
    known = parts.registered("matcher") | parts.registered("channel")
    names = [name for name in (arguments.get("matcher"), channel) if name is not None]
    if not all(
        isinstance(name, str) and parts.is_builtin(known.get(name, object)) for name in names
    ):
        return None
    try:
        text = json.dumps([request, channel], sort_keys=True)
    except TypeError:
        return None
    return folder / f"link-{hashlib.sha256(text.encode()).hexdigest()[:12]}-{size}.json"


def _designed(arguments: dict[str, Any], path: Path | None) -> LinkDesign:
    if path is not None and path.exists():
        return LinkDesign.load(path)
    design = design_link(**arguments)
    if path is not None:
        design.save(path)
    return design


def _baseline(design: LinkDesign, arguments: dict[str, Any]) -> tuple[Any, ...]:
    """What a link and its unshaped twin have in common."""
    scheme = schemes()[design.scheme].baseline or design.scheme
    return scheme, arguments["list_size"], id(arguments.get("code")), design._scheme.points


def compare(
    rate: float,
    n: int = 1024,
    bler: float = 1e-2,
    list_size: int = 8,
    max_errors: int = 200,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    *,
    links: Mapping[str, Mapping[str, Any]] | None = None,
    channel: Any = None,
    qam: bool = False,
) -> Comparison:
    """Design links for the same k and n, each at its best order, and measure them on fresh noise.

    Args:
        rate: Bits per real symbol.
        n: Real symbols in a block.
        bler: The block error rate at which the links are compared.
        list_size: The paths of the polar decoders.
        max_errors: A point stops after this many wrong blocks.
        seed: Seeds the noise.
        out: A folder that keeps the designs and the counts, so that a second run resumes.
        links: For each label, the link's own arguments of :func:`design_link`, such as
            ``{"scheme": "pas", "matcher": mine}``. Left out, every built-in scheme and matcher.
        channel: As for :func:`design_link`.
        qam: As for :func:`design_link`.

    Returns:
        ``entries``, one a link with its ``snr_db``, ``gain_db`` and cost, and the curves as
        ``results``. It prints as a table.

    >>> links = {"plain": {"order": 8, "p": [0.5]}, "shaped": {"order": 8, "p": [0.2]}}
    >>> plain, shaped = compare(2.2, n=64, bler=0.2, links=links).entries
    >>> shaped.snr_db < plain.snr_db
    True
    """
    n, list_size = validators.block_length(n), validators.list_size(list_size)
    k, bler = validators.payload_bits(rate, n), validators.number("bler", bler, MIN_BLER, MAX_BLER)
    max_errors, seed = validators.integer("max_errors", max_errors, 10), validators.seed(seed)
    limit = finite_length_snr_db(validators.number("rate", k / n, 0.05, 8), n, bler)
    links = _built_in_links() if links is None else _checked_links(links)
    channel, qam = "awgn" if channel is None else channel, validators.qam(qam, n)
    channel_name = resolve_channel(channel, n, qam)[0]
    folder = None if out is None else Path(out)
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        with appending(folder / "results.csv"):
            pass  # a file that cannot take results is reported before any work
    shared = {"order": None, "k": k, "n": n, "bler": bler, "list_size": list_size}
    shared |= {"channel": channel, "qam": qam}

    entries = []
    baselines: list[Any] = []
    unshaped: dict[Any, float] = {}
    points: list[Point] = []
    for label, own in tqdm(links.items(), desc="comparing", unit="link", leave=False, disable=None):
        arguments = shared | own
        try:
            design = _designed(
                arguments, folder and _design_path(folder, label, arguments, channel_name)
            )
        except Refusal as refusal:
            matcher = own.get("matcher")
            name = matcher if isinstance(matcher, str | None) else parts.name_of(matcher)
            entries.append(Entry(label, own.get("scheme", ""), name, refusal=str(refusal)))
            baselines.append(None)
            continue
        results = waterfall(
            design,
            max_errors,
            label,
            seed=seed,
            channel=channel,
            out=folder and folder / "results.csv",
        )
        points += results
        snr_db = results.snr_at(bler)
        baselines.append(_baseline(design, arguments))
        if design.matcher is None:
            unshaped.setdefault(baselines[-1], snr_db)
        entries.append(
            Entry(
                label,
                design.scheme,
                design.matcher,
                design.order,
                snr_db,
                results.snr_error_at(bler),
                above_limit_db=snr_db - limit if channel_name == "awgn" else None,
                matcher_rate_loss=design.matcher_rate_loss,
                shaping_ns_per_symbol=_shaping_ns(design) if design.matcher else 0.0,
            )
        )
    gains = [
        replace(entry, gain_db=unshaped[key] - (entry.snr_db or 0)) if key in unshaped else entry
        for entry, key in zip(entries, baselines, strict=True)
    ]
    return Comparison(gains, Results(points))
