"""The SNR that optimised and learned complex points need, beside QAM and the best known ones."""

import functools
import time

from scipy.optimize import minimize_scalar

import sbps_sionna as sbps
from experiments.lab import lab_from_arguments

#: For each number of points, the SNR of the best entry in the table of Chen, Liang and Alvarado.
BEST_KNOWN_DB = {16: 10.117, 32: 12.573, 64: 15.003, 256: 19.745, 1024: 24.492}
LARGEST_LEARNED = 256


def row(order: int, known_db: float, **learning: int) -> dict[str, str]:
    qam = sbps.Constellation.qam(order)
    rate = 0.8 * qam.entropy
    needs = functools.partial(sbps.required_snr_db, rate=rate, metric="bmd")
    cells = {"points": str(order), "QAM": f"{needs(qam):.3f}", "best known": f"{known_db:.3f}"}
    begun = time.monotonic()
    best = sbps.optimize_points(order, rate=rate, dimension=2)
    seconds, snr_db = time.monotonic() - begun, needs(best)
    cells |= {"optimised": f"{snr_db:.3f}", "its seconds": f"{seconds:.0f}", "learned": "-"}
    shaped = minimize_scalar(
        lambda entropy: needs(qam.maxwell_boltzmann(entropy)), bounds=(rate + 0.1, qam.entropy)
    ).fun
    cells |= {"Maxwell-Boltzmann QAM": f"{shaped:.3f}", "optimised with a pmf": "-"}
    if order <= LARGEST_LEARNED:
        options = {"dimension": 2, "family": "uniform"}
        learned = sbps.learn_shaping(order, snr_db=snr_db, **options, **learning)
        both = sbps.optimize_points(order, rate=rate, dimension=2, family="optimal")
        cells["learned"] = f"{needs(learned.constellation):.3f}"
        cells["optimised with a pmf"] = f"{needs(both):.3f}"
    print(cells, flush=True)
    return cells


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    cases = lab.size(BEST_KNOWN_DB, {16: BEST_KNOWN_DB[16]})
    rows = [row(*case, **lab.size({}, {"restarts": 0})) for case in cases.items()]
    lab.publish("plane", [list(rows[0]), *(one.values() for one in rows)])
