"""What each part of the joint scheme is worth, in dB above the normal approximation at 1e-2."""

from typing import Any
from unittest import mock

import numpy as np

import sbps_sionna as sbps
from experiments.lab import Lab, lab_from_arguments
from sbps_sionna._links.multilevel import list_sets
from sbps_sionna._links.multilevel.chain import MultilevelChain

CASES = {
    "2.625 bits, n = 1024": (2.625, 1024),
    "n = 128": (2.625, 128),
    "0.75 bit, n = 1024": (0.75, 1024),
}
JOINT = {"scheme": "joint"}


def edited(design: sbps.LinkDesign, **fields: Any) -> sbps.LinkDesign:
    return sbps.LinkDesign.from_dict(design.to_dict() | fields)


def gap(lab: Lab, design: sbps.LinkDesign, **options: Any) -> str:
    snr_db, error = lab.measure(design, lab.size(200, 20), **options)
    limit = sbps.finite_length_snr_db(design.rate, design.n, design.bler)
    return f"{snr_db - limit:.2f} ± {error:.2f}"


def column(lab: Lab, rate: float, n: int) -> dict[str, str]:
    long, longest = lab.size((2048, 8192), (160, 200))
    best = lab.design(None, rate=rate, n=n, **JOINT, list_size=long)
    print(best, flush=True)

    def designed(order: int | None = best.order, **options: Any) -> str:
        return gap(lab, lab.design(order, rate=rate, n=n, **options))

    same = {**JOINT, "list_size": long, "matcher": best.matcher}
    same |= {"p": list(best.shaping.p)} if best.matcher == "sphere" and best.shaping else {}
    cells = {
        "the paper's scheme, list 32": designed(None, list_size=32),
        "joint, with a CRC, list 32": designed(None, **JOINT, list_size=32),
        "with a CRC, list 2048": designed(**same, precoder=False),
        "precoded, list 32": designed(**same | {"list_size": 32}, precoder=True),
        "**precoded, list 2048**": gap(lab, best),
        "the same link, list 8192": gap(lab, edited(best, list_size=longest)),
        "list 2048, growing until the odds are 1e-5": gap(lab, edited(best, tolerance=1e-5)),
    }
    # The next two change the package, so they are kept apart by a seed and by a spare argument.
    with mock.patch.object(MultilevelChain, "weigh", lambda _, __, words: np.zeros(len(words))):
        cells["without the shaper's verdict"] = gap(lab, best, seed=1)
    with mock.patch.object(list_sets, "designed", lambda *given: given[3]):
        cells["with the sets of SC"] = designed(**same, precoder=True, shaped_levels=1)
    cells["unshaped"] = designed(None, **JOINT, list_size=long, p=[0.5])
    cells["with two shaped levels"] = designed(
        max(best.order, 8), **JOINT, list_size=long, shaped_levels=2
    )
    return cells


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    cases = lab.size(CASES, {"n = 128": CASES["n = 128"]})
    columns = []
    for case in cases.values():
        columns.append(column(lab, *case))
        print(columns[-1], flush=True)
    rows = [[label, *(one[label] for one in columns)] for label in columns[0]]
    lab.publish("joint-parts", [["link", *cases], *rows])
