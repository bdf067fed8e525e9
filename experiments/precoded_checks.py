"""How often a precoded link's ``ok`` passes a wrong block, and doubts a right one."""

import numpy as np

import sbps_sionna as sbps
from experiments.lab import Lab, lab_from_arguments

SHAPED = {"order": 16, "rate": 2.625, "p": [0.1, 0.3]}
LINKS = {
    "n = 32, list 256": SHAPED | {"n": 32, "list_size": 256},
    "n = 128, list 32": SHAPED | {"n": 128, "list_size": 32},
    "n = 128, list 2048": SHAPED | {"n": 128, "list_size": 2048},
    "n = 1024, list 32": SHAPED | {"n": 1024, "list_size": 32},
    "unshaped, n = 64, list 8": SHAPED | {"n": 64, "list_size": 8, "p": [0.5]},
}


def shares(lab: Lab, order: int, **request: object) -> list[str]:
    design = lab.design(order, scheme="joint", precoder=True, **request)
    rng, no = np.random.default_rng(0), 10 ** (-design.snr_db / 10)
    payload = rng.integers(0, 2, (lab.size(50_000, 500), design.k), np.uint8)
    y = sbps.transmit(design, payload)
    y += no**0.5 * rng.standard_normal(y.shape, np.float32)
    decided, ok = sbps.receive(design, y, no, return_status=True)
    wrong = (decided != payload).any(axis=1)
    return [f"{ok[wrong].sum()} of {wrong.sum()}", f"{1 - ok[~wrong].mean():.1%}"]


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    links = lab.size(LINKS, dict(list(LINKS.items())[1:2]))
    rows = [[name, *shares(lab, **request)] for name, request in links.items()]
    lab.publish("precoded-checks", [["link", "wrong blocks passed", "right blocks doubted"], *rows])
