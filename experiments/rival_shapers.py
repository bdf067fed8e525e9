"""The energy that each shaper spends, against an ideal source of the same rate."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

import sbps_sionna as sbps
from experiments.lab import PAPER_P, lab_from_arguments
from sbps_sionna._constellations.shaping import ask_points, energy
from sbps_sionna._shapers.base import Shaper, Wanted, uniform_lower
from sbps_sionna._shapers.polar import PolarShaper
from sbps_sionna._shapers.sphere import SignSphere
from sbps_sionna._shapers.switch import Switch
from sbps_sionna._shapers.trellis import GENERATORS


def ideal_source(order: int, rate: float, steps: int) -> sbps.Shaping:
    """The memoryless sign-bit source of least energy whose sign has that entropy."""
    extra = Wanted(order, 1, ask_points(order)).extra_energies(steps)

    def source(slope: float) -> sbps.Shaping:
        return sbps.Shaping(order, expit(-slope * extra))

    return source(brentq(lambda slope: source(slope).entropy - np.log2(order / 2) - rate, 1e-3, 60))


def polar_shaper(target: sbps.Shaping, k: int, list_size: int) -> PolarShaper:
    wanted = Wanted(target.order, 1024, target.points, list_size=list_size)
    return PolarShaper._unprotected(wanted, target.pmf, k)


def energy_db(shaper: Shaper, reference: float, symbols: int = 2**21) -> float:
    lower = uniform_lower(shaper, symbols)
    return float(10 * np.log10(energy(Shaper.sent_pmf(shaper, lower)) / reference))


def ccdm_energy(n: int, k: int) -> float:
    """The least of any Maxwell-Boltzmann composition of 16-ASK amplitudes with k bits."""
    squares = np.arange(1, 16, 2) ** 2
    weights = (np.exp(-slope * squares) for slope in np.geomspace(1e-3, 0.3, 600))
    matchers = (sbps.ConstantCompositionMatcher.for_pmf(one / one.sum(), n) for one in weights)
    return min(matcher.pmf @ squares for matcher in matchers if matcher.k >= k)


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    symbols, best = lab.size(2**22, 2**15), ideal_source(32, 520 / 1024, 8)
    shapers: dict[str, Shaper] = {
        "switch, p = (0.04, 0.24)": Switch(32, 1024, PAPER_P),
        "sphere": SignSphere(32, 1024, PAPER_P),
    }
    for size in (1, 8, 32):
        shapers[f"polar, list {size}, logits from the energy"] = polar_shaper(best, 520, size)
    stepwise = polar_shaper(ideal_source(32, 520 / 1024, 2), 520, 32)
    shapers["polar, list 32, logits of two steps"] = stepwise
    rows = [(name, f"{energy_db(one, best.energy, symbols):.3f}") for name, one in shapers.items()]
    lab.publish("sign-shapers", [("shaper", "energy over the ideal source (dB)"), *rows])

    cube = (128**2 * 2 - 1) / 3  # the energy of uniform points at 7.5 bits
    gains = [-energy_db(sbps.TrellisShaper(256, 1024, one), cube, symbols) for one in GENERATORS]
    lab.publish("trellis", [("states", *GENERATORS), ("gain (dB)", *(f"{g:.2f}" for g in gains))])

    rows = [
        ("amplitudes", "bits each", "rate loss (bits)", "energy over CCDM's (dB)", "tables (kB)")
    ]
    for n, rate in lab.size([(256, 1.5), (256, 2.5), (320, 2), (320, 2.5), (1024, 2.5)], [(64, 2)]):
        own = sbps.HierarchicalMatcher(n, range(1, 16, 2), round(n * rate))
        over = 10 * np.log10(own.pmf @ np.square(own.amplitudes) / ccdm_energy(n, own.k))
        rows.append((n, rate, f"{own.rate_loss:.3f}", f"{over:.2f}", round(own.table_bytes / 1e3)))
    lab.publish("hierarchical", rows)
