"""Shaping on fibre: sources, coded links, and the solver against published values."""

import shutil
import time

import numpy as np

import sbps_sionna as sbps
from experiments.lab import DOCS, Lab, lab_from_arguments
from sbps_sionna.channels import Fiber
from sbps_sionna.channels.fiber.channel import transceiver_of
from sbps_sionna.cli.fiber import fiber as study

SPAN = Fiber(1, 205, baud=50e9)
LENGTHS = [8, 16, 32, 128, 1024]


def best_cells(points: list[dict]) -> list[str]:
    best = max(points, key=lambda point: point["achievable_rate"])
    error = 2 * np.ptp(best["achievable_rate_interval"])
    return [f"{4 * best['achievable_rate']:.2f} ± {error:.2f}", f"{best['launch_dbm']:g}"]


def sources(lab: Lab) -> None:
    shared = {"lengths": lab.size(LENGTHS, [32]), "out": lab.out / "fiber", "client": None}
    shared |= {"order": 8, "rate": 2.6, "seed": 0}
    line = f"fiber:{lab.size(20, 1)}x100,baud=32e9,channels=3,spacing=50e9"
    span, long = (
        study(name, lab.size(powers, [0]), symbols=lab.size(symbols, 2000), **shared)[1]
        for name, powers, symbols in (("fiber", None, 2**19), (line, [-0.5, 0, 0.5, 1], 2**17))
    )
    rows = [["source", "word", "one span", "at (dBm)", "20 spans", "at (dBm)"]]
    for one, other in zip(span["sources"], long["sources"], strict=True):
        cells = *best_cells(one["points"]), *best_cells(other["points"])
        rows.append([one["kind"], one["length"] or "", *cells])
    lab.publish("fiber-sources", rows)
    if not lab.quick:
        shutil.copyfile(span["figure"], DOCS / "figures" / "fiber.png")


def links(lab: Lab) -> None:
    rows = [["link", "rate", "at (dBm)", "block error rate", "pre-FEC BER", "seconds to design"]]
    kinds = {
        "LDPC, unshaped": {"scheme": "ldpc", "p": [0.5]},
        "PAS, CCDM of 1024": {"scheme": "pas"},
        "PAS, sphere of 16": {"scheme": "pas", "matcher": "ess", "matcher_length": 16},
        "polar, unshaped": {"p": [0.5]},
        "polar, with a coded sign": {},
    }
    for name in lab.size(kinds, list(kinds)[:1]):
        begun, small = time.monotonic(), lab.size({}, {"n": 128, "bler": 0.2})
        design = sbps.design_link(8, channel=SPAN, **kinds[name], **small)
        seconds, (point,) = time.monotonic() - begun, lab.simulate(design, None)
        errors = "{:.1e} to {:.1e}".format(*point.bler_interval), f"{point.pre_fec_ber:.3f}"
        rows.append(
            [name, f"{4 * design.rate:.2f}", f"{design.launch_dbm:.1f}", *errors, round(seconds)]
        )
    lab.publish("fiber-links", rows)


def published(lab: Lab) -> None:
    fiber = Fiber(
        lab.size(5, 1), 100, baud=32e9, channels=lab.size(15, 3), spacing=37.5e9, roll_off=0
    )
    rows, rng = [["symbols", "published", "solver", "closed form"]], np.random.default_rng(0)
    for name, order, value in ("Gaussian", 0, -23.5), ("16-QAM", 4, -25.1), ("QPSK", 2, -26.3):
        own = sbps.Constellation(np.arange(1 - order, order, 2)) if order else None
        shape = lab.size(250 if order else 1000, 4), 1024
        x = rng.choice(own.points, shape) if own else rng.standard_normal(shape)
        solved = transceiver_of(fiber).send(x.astype("f"), 10**-3.4, 1e-12, rng)[1]
        closed = 10 ** (-fiber.effective_snr_db(-4, own) / 10) - 10 ** (-fiber.snr_db(-4) / 10)
        rows.append([name, value, *(f"{10 * np.log10(one) + 8:.1f}" for one in (solved, closed))])
    lab.publish("fiber-published", rows)


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    for part in (sources, links, published):
        part(lab)
