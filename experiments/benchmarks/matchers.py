"""Words a second of every matcher on one core, and the sphere matcher beside ``pyrsess``."""

import numpy as np

import sbps_sionna as sbps
from experiments.benchmarks.timing import timed, use_cores
from experiments.lab import lab_from_arguments
from sbps_sionna._matchers import limbs


def speeds(match, dematch, k: int, words: int) -> tuple[float, float]:
    bits = np.random.default_rng(0).integers(0, 2, (words, k), np.uint8)
    there = timed(lambda: match(bits))
    back = timed(lambda: dematch(there.result))
    if not np.array_equal(back.result, bits):
        raise SystemExit("a matcher did not return its bits")
    return words / there.best, words / back.best


def cells(matcher, words: int) -> list[str]:
    return [f"{speed:,.0f}" for speed in speeds(matcher.match, matcher.dematch, matcher.k, words)]


def one_by_one(matcher, words: int) -> list[str]:
    """The matcher's own method, which it uses for a few words."""
    both = speeds(
        lambda bits: matcher._unrank(limbs.from_bits(bits, len(matcher._total))),
        lambda rows: limbs.to_bits(matcher._rank(rows), matcher.k),
        matcher.k,
        words,
    )
    return [f"{speed:,.0f}" for speed in both]


if __name__ == "__main__":
    import pyrsess

    lab = lab_from_arguments(__doc__)
    use_cores(1)
    words, odd = lab.size(2000, 20), np.arange(1, 16, 2)
    pmf = 2 * sbps.optimize_pmf(16, "maxwell-boltzmann", rate=2.9)[8:]
    energy = int(1024 * pmf @ odd**2)
    weights = [round(1024 * pmf[np.arange(8) >> shift & 1 == 1].sum()) for shift in (2, 1, 0)]
    matchers = {
        "CCDM": sbps.ConstantCompositionMatcher(sbps.closest_composition(pmf, 1024)),
        "sphere": sbps.SphereMatcher(1024, odd, energy),
        "sphere, top two levels": sbps.SphereMatcher(1024, odd, energy, levels=2),
        "product": sbps.ProductMatcher(1024, weights),
    }
    rows = [("matcher", "k", "rate loss (bits)", "match (words/s)", "dematch")]
    rows += [(name, m.k, f"{m.rate_loss:.4f}", *cells(m, words)) for name, m in matchers.items()]
    lab.publish("matcher-speed", rows)

    rows = [
        (
            "p",
            "Schalkwijk: match (words/s)",
            "dematch",
            "Ramabadran: match",
            "dematch",
            "16 at a time: match",
            "dematch",
        )
    ]
    for p in (0.01, 0.04, 0.12, 0.24, 0.5):
        weight = round(512 * p)
        pair = (
            sbps.EnumerativeMatcher(512, weight),
            sbps.ConstantCompositionMatcher([512 - weight, weight]),
        )
        rows.append(
            (p, *one_by_one(pair[0], words), *one_by_one(pair[1], words), *cells(pair[0], words))
        )
    lab.publish("binary-matchers", rows)

    rows = [("n", "order", "energy", "k, ours", "k, pyrsess", "match, times as fast", "dematch")]
    for n, order, energy in lab.size(
        [(96, 8, 1120), (256, 16, 9000), (1024, 8, 11264)], [(96, 8, 1120)]
    ):
        ours = sbps.SphereMatcher(n, range(1, order, 2), energy)
        theirs = pyrsess.ESS(energy, n, order)
        own = speeds(ours.match, ours.dematch, ours.k, words)
        other = speeds(theirs.multi_encode, theirs.multi_decode, theirs.num_data_bits(), words)
        rows.append(
            (
                n,
                order,
                energy,
                ours.k,
                theirs.num_data_bits(),
                *(f"{a / b:.1f}" for a, b in zip(own, other, strict=True)),
            )
        )
    lab.publish("pyrsess", rows)
