"""``sbps vectors``, ``symbols`` and ``measure``: symbols for hardware, and from it."""

from pathlib import Path
from typing import Any

import numpy as np

import sbps_sionna as sbps
from sbps_sionna._base import validators
from sbps_sionna._base.sequences import random_bits
from sbps_sionna._constellations.shaping import ask_points
from sbps_sionna._tracing import files
from sbps_sionna.channels.noise import gaussian
from sbps_sionna.cli import common


def vectors(
    link: Path, out: Path, blocks: int, snr: float | None, seed: int, **rounding: Any
) -> common.Output:
    design, out = sbps.LinkDesign.load(link), files.checked_target(out)
    blocks = validators.integer("--blocks", blocks, 1, 2**24 // design.n)
    no = 10 ** (-validators.snr_db(design.snr_db if snr is None else snr) / 10)
    rng = np.random.default_rng(validators.seed(seed))
    bits = random_bits(rng.bit_generator, blocks, design.k)
    if out.is_dir():  # another request shows in what is sent, before any decoding
        files.missing_from(out, sbps.trace(design, bits))
    y = sbps.transmit(design, bits, qam=False) + gaussian(rng, (blocks, design.n), no**0.5)
    arrays = sbps.trace(design, bits, y, no, out=out, **rounding)
    rows = [
        {"array": name, "shape": " x ".join(map(str, one.shape)) or "1", "type": one.dtype.name}
        for name, one in arrays.items()
    ]
    shapes = {name: one.shape for name, one in arrays.items()}
    return f"{common.table(rows)}\nwritten to {out}", {"out": str(out), "shapes": shapes}


def _constellation(
    points: list[str] | None, order: int | None, p: list[float] | None, pmf: list[float] | None
) -> sbps.Constellation:
    if isinstance(own := common.points_of(points), sbps.Constellation):
        if order or p:
            raise ValueError("--order and --p must be left out beside such --points")
        return own.with_pmf(pmf) if pmf else own
    if not (order := order or len(own or pmf or ())):
        raise ValueError("say what was sent, with --design, --order, --pmf or --points")
    if own and len(own) != order:
        raise ValueError(f"--points must be {order} values for that order; got {len(own)}")
    given = own or ask_points(validators.order(order, least=2))
    labeling = None if order & order - 1 else "gray"
    return sbps.Constellation(given, sbps.Shaping(order, p) if p else pmf, labeling)


def _source(design: Path | None, entropy: float | None, **flags: Any) -> Any:
    """The flags that say what is sent."""
    if not design:
        own = _constellation(**flags)
        return own if entropy is None else own.maxwell_boltzmann(entropy)
    if flags["order"] or flags["points"]:
        raise ValueError("--order and --points must be left out beside --design, which has both")
    return sbps.LinkDesign.load(design)


def symbols(length: int, seed: int, out: Path, **flags: Any) -> common.Output:
    sbps.make_symbols(dist := _source(**flags), length, seed=seed, out=out)
    name, bits = ("rate", dist.rate) if flags["design"] else ("entropy", dist.entropy)
    text = (
        f"2 x {length} symbols; {name} {bits:.4f} bits a real symbol, {2 * bits:.4f} a complex one"
    )
    return f"{text}\nwritten to {out}", {"out": str(out), "length": length, name: bits}


def _bit_rates(found: sbps.Measurement, baud: float, overhead: float | None) -> common.Output:
    rates = {"achievable_gbps": found.net_rate_gbps(baud)}
    text = f"at {baud / 1e9:g} GBd and {found.dimensions} real symbols at a time: "
    text += f"achievable {rates['achievable_gbps']:.2f} Gb/s"
    if overhead is not None:
        rates["net_rate_gbps"] = found.net_rate_gbps(baud, overhead)
        text += f"; net rate {rates['net_rate_gbps']:.2f} Gb/s at an overhead of {overhead:.2%}"
    return text, rates


def measure(
    sent: str,
    received: str | None,
    out: Path | None,
    baud: float | None,
    overhead: float | None,
    **flags: Any,
) -> common.Output:
    if overhead is not None and baud is None:
        raise ValueError("--overhead needs the symbol rate, as --baud")
    options = {name: flags.pop(name) for name in ("align", "phase_window")}
    found = sbps.measure(_source(**flags), sent, received or sent, **options)
    text, rates = ("", {}) if baud is None else _bit_rates(found, baud, overhead)
    if out:
        with common.drawing(out, width=4.6) as (ax,):
            sbps.plots.plot_constellation(found, ax)
    return f"{found}\n\n{text}".rstrip(), found.to_dict() | rates
