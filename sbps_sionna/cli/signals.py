"""``sbps vectors`` and ``measure``: symbols for hardware, and from it."""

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


def measure(sent: str, received: str | None, design: Path | None, **flags: Any) -> common.Output:
    if design and (flags["order"] or flags["points"]):
        raise ValueError("--order and --points must be left out beside --design, which has both")
    dist = sbps.LinkDesign.load(design) if design else _constellation(**flags)
    found = sbps.measure(dist, sent, received or sent)
    return str(found), found.to_dict()
