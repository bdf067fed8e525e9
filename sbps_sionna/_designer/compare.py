"""Several links, designed and measured for one k and n."""

import hashlib
import json
import math
import os
import timeit
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from sbps_sionna._base import parts, validators
from sbps_sionna._base.sequences import random_bits
from sbps_sionna._designer import kept
from sbps_sionna._designer.comparison import Comparison, Entry
from sbps_sionna._designer.design import MAX_BLER, MIN_BLER, design_link
from sbps_sionna._designer.refusal import Refusal
from sbps_sionna._designer.rivals import OPTIMIZED, OWN_ARGUMENTS, built_in_links, checked_links
from sbps_sionna._files.results.storage import appending
from sbps_sionna._links.design import LinkDesign, chain_of, scheme_of
from sbps_sionna._links.media import channel_name_of, numpy_channel, require_name
from sbps_sionna._links.scheme import schemes
from sbps_sionna._shapers.base import uniform_lower
from sbps_sionna._shapers.ideal import IdealSources
from sbps_sionna._simulation.point import Point
from sbps_sionna._simulation.results import Results
from sbps_sionna._simulation.runner import simulate
from sbps_sionna._theory.bounds import finite_length_snr_db
from sbps_sionna._theory.limits import shannon_snr_db
from sbps_sionna._theory.optimize import optimize_points
from sbps_sionna.channels.probes import chunk_blocks

_MAX_WIDENINGS = 8
# The least that a label must hold beyond the rate, in bits.
_CODE_ROOM = 0.2


def waterfall(design: LinkDesign, errors: int, label: str, **options: Any) -> Results:
    """Points around a design's SNR, added outwards until they bound the SNR of its error rate."""
    step = round((4 if design.channel == "awgn" else 10) / math.sqrt(design.n), 2)
    places, limit = [-4, -2, -1, 0, 1], math.ceil(5 * errors / design.bler)
    for widening in range(_MAX_WIDENINGS):
        snrs = round(design.snr_db, 2) + step * np.array(places)
        results = simulate(
            design, snrs, max_errors=errors, max_blocks=limit, label=label, **options
        )
        is_low = results[0].bler < design.bler
        if results[0].bler >= design.bler >= results[-1].bler:
            side = results._crossing(design.bler).open_side
            if not side:
                break
            is_low = side < 0
        places = sorted([*places, places[0] - 2**widening if is_low else places[-1] + 2**widening])
    return results


def _shaping_ns(design: LinkDesign) -> float:
    shaper, blocks, n = chain_of(design).shaper, chunk_blocks(design.n), design.n
    lower, rng = uniform_lower(shaper, blocks * shaper.n), np.random.default_rng(0)
    bits = random_bits(rng.bit_generator, blocks, shaper.k)
    bits = shaper.draw(rng, lower) if isinstance(shaper, IdealSources) else bits

    def round_trip() -> None:
        shaper.deshape_rows(lower, shaper.shape_rows(lower, bits))

    return min(timeit.repeat(round_trip, number=1, repeat=7)) / (blocks * n) * 1e9


def _design_path(folder: Path, label: str, arguments: dict[str, Any], channel: str) -> Path | None:
    """Where a design is kept. One with a user's part is not, since that part may have changed."""
    if arguments["demapper"] is not None:
        return None
    request = {
        name: value.tolist() if isinstance(value, np.ndarray) else value
        for name, value in arguments.items()
        if name not in ("channel", "demapper")
    }
    size = "k{k}-n{n}-bler{bler:g}-list{list_size}".format(**arguments)
    usual = built_in_links().get(label, {})
    if (
        channel == "awgn"
        and not arguments["qam"]
        and usual
        and all(request.get(name) == usual.get(name) for name in OWN_ARGUMENTS[:-1])
    ):
        return folder / f"{label.replace(', ', '-')}-{size}.json"
    known = parts.registered("matcher") | parts.registered("channel")
    names = [name for name in (arguments.get("matcher"), channel) if name is not None]
    if not all(isinstance(name, str) and parts.is_ours(known.get(name, object)) for name in names):
        return None
    try:
        text = json.dumps([request | kept.edition(request, channel), channel], sort_keys=True)
    except TypeError:
        return None
    return folder / f"link-{hashlib.sha256(text.encode()).hexdigest()[:12]}-{size}.json"


def _on_optimized_points(arguments: dict[str, Any]) -> LinkDesign:
    """The better of the two smallest orders that leave the code some room."""
    rate, designs, refusals = arguments["k"] / arguments["n"], [], []
    roomy = [order for order in validators.ORDERS if math.log2(order) > rate + _CODE_ROOM]
    for order in [arguments["order"]] if arguments["order"] else roomy[:2]:
        own: dict[str, Any] = {"order": order, "points": optimize_points(order, rate=rate).points}
        try:
            designs.append(design_link(**arguments | own))
        except Refusal as refusal:
            refusals.append(refusal)
    if not designs:
        raise refusals[0] if refusals else Refusal(f"no order has room for {rate:g} bits")
    return min(designs, key=lambda design: design.snr_db)


def _has_optimized_points(arguments: dict[str, Any]) -> bool:
    return isinstance(arguments.get("points"), str) and arguments["points"] == OPTIMIZED


def _designed(arguments: dict[str, Any], path: Path | None, channel: str) -> LinkDesign:
    if path is not None and (design := kept.load(path, arguments, channel)):
        return design
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the uncoded sign")  # the table shows what it costs
        design = (
            _on_optimized_points(arguments)
            if _has_optimized_points(arguments)
            else design_link(**arguments)
        )
    if path is not None:
        design.save(path)
    return design


def _baseline(design: LinkDesign, arguments: dict[str, Any]) -> tuple[Any, ...]:
    """What a link and its unshaped twin have in common."""
    scheme = scheme_of(design)
    points = None if _has_optimized_points(arguments) else scheme.points
    return scheme.family(), id(arguments.get("code")), points, design.demapper


def _with_gain(entry: Entry, unshaped: Entry, k: int, n: int) -> Entry:
    own, other = (shannon_snr_db((k + (one.crc_bits or 0)) / n) for one in (entry, unshaped))
    return replace(
        entry, gain_db=(unshaped.snr_db or 0) - (entry.snr_db or 0), crc_gain_db=other - own
    )


def compare(
    rate: float,
    n: int = 1024,
    bler: float = 1e-2,
    list_size: int = 8,
    max_errors: int = 200,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    *,
    links: Mapping[str, Mapping[str, Any]] | Sequence[str] | None = None,
    channel: Any = None,
    qam: bool = False,
    demapper: Any = None,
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
            ``{"scheme": "pas", "matcher": mine}``. Or a list of built-in ones: each a label such as
            ``"joint, trellis"``, a scheme or a matcher. Left out, all of those.
        channel: ``"awgn"`` (the default), ``"rayleigh"``, or your own, as for :func:`design_link`.
        qam: Whether the channel sees pairs of symbols as one complex symbol.
        demapper: The receiver, as for :func:`simulate`. A link may name one of its own.

    Returns:
        A :class:`Comparison`, which prints as a table. Its ``entries``, one a link, give
        ``snr_db``, ``gain_db`` and the cost, and its ``results`` hold the curves.

    >>> links = {"plain": {"order": 8, "p": [0.5]}, "shaped": {"order": 8, "p": [0.2]}}
    >>> plain, shaped = compare(2.2, n=64, bler=0.2, links=links).entries
    >>> shaped.snr_db < plain.snr_db
    True
    """
    n = validators.block_length(n)
    list_size = validators.list_size(list_size, validators.MAX_JOINT_LIST)
    k, bler = validators.payload_bits(rate, n), validators.number("bler", bler, MIN_BLER, MAX_BLER)
    max_errors, seed = validators.integer("max_errors", max_errors, 10), validators.seed(seed)
    limit = finite_length_snr_db(validators.number("rate", k / n, 0.05, 8), n, bler)
    links = checked_links(links)
    for own in links.values():  # before any work
        kind = schemes()[validators.choice("scheme", own.get("scheme") or "polar", schemes())]
        kind.checked_list(own.get("list_size", list_size), n)
    channel, qam = "awgn" if channel is None else channel, validators.qam(qam, n)
    channel_name = channel_name_of(numpy_channel(channel))
    folder = None if out is None else Path(out)
    shared = {"order": None, "k": k, "n": n, "bler": bler, "list_size": list_size}
    shared |= {"channel": channel, "qam": qam, "demapper": demapper}
    paths: dict[str, Path] = {}
    if folder is not None:  # a file that is in the way is reported before any work
        require_name(channel_name)
        folder.mkdir(parents=True, exist_ok=True)
        with appending(folder / "results.csv"):
            pass
        for label, own in links.items():
            if path := _design_path(folder, label, shared | own, channel_name):
                kept.load(path, shared | own, channel_name)
                paths[label] = path

    entries = []
    baselines: list[Any] = []
    unshaped: dict[Any, Entry] = {}
    points: list[Point] = []
    for label, own in tqdm(links.items(), desc="comparing", unit="link", leave=False, disable=None):
        arguments = shared | own
        try:
            design = _designed(arguments, paths.get(label), channel_name)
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
        shaper = scheme_of(design).shaper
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
                list_size=scheme_of(design).paths,
                crc_bits=scheme_of(design).crc_bits,
                table_bytes=shaper.table_bytes,
                delay_symbols=shaper.describe().delay * design.constellation.dimension
                if design.matcher
                else None,
            )
        )
        if design.matcher is None and not _has_optimized_points(own):
            unshaped.setdefault(baselines[-1], entries[-1])
    gains = [
        _with_gain(entry, unshaped[key], k, n) if key in unshaped else entry
        for entry, key in zip(entries, baselines, strict=True)
    ]
    return Comparison(gains, Results(points))
