"""Section V: the enumerative matcher's rate loss and its cost."""

import math
import timeit

import numpy as np

import sbps_sionna as sbps
from experiments.lab import PAPER_P, Lab, figure
from experiments.paper.claim import CLOSE_DB, NOT_CLAIMED, Claim, judged
from sbps_sionna._matchers import limbs

DB_PER_BIT = 20 * math.log10(2)


def sized(n: int, p: float) -> sbps.EnumerativeMatcher:
    return sbps.EnumerativeMatcher(n, math.floor(n * p + 0.5))


def comparisons(matcher: sbps.EnumerativeMatcher, words: int) -> float:
    """Comparisons a bit in the paper's binary searches, which must give our words."""
    count, payloads = 0, np.random.default_rng(0).integers(0, 2, (words, matcher.k))
    for payload, word in zip(payloads, matcher.match(payloads), strict=True):
        index, above, ones = int("".join(map(str, payload)), 2), matcher.n, []
        for weight in range(matcher.weight, 0, -1):
            low = weight - 1
            while above - low > 1:
                middle, count = (low + above) // 2, count + 1
                low, above = (
                    (middle, above) if math.comb(middle, weight) <= index else (low, middle)
                )
            index, above = index - math.comb(low, weight), low
            ones.append(matcher.n - 1 - low)
        if ones != np.flatnonzero(word).tolist():
            raise AssertionError("the binary searches and the matcher disagree")
    return count / (words * matcher.n)


def seconds_per_bit(matcher: sbps.EnumerativeMatcher) -> float:
    """By Schalkwijk's method, word by word. ``match`` takes another way for a batch."""
    payloads = np.random.default_rng(0).integers(0, 2, (256, matcher.k), dtype=np.uint8)
    indices = limbs.from_bits(payloads, len(matcher._total))
    return min(timeit.repeat(lambda: matcher._unrank(indices.copy()), number=1, repeat=30)) / (
        256 * matcher.n
    )


def run(lab: Lab) -> list[Claim]:
    made, (left, right) = figure(2)
    lengths, sizes, words = np.arange(100, 4001, 100), [128, 256, 512, 1024], lab.size(30, 2)
    counted = {p: [comparisons(sized(n, p), words) for n in sizes] for p in PAPER_P}
    for p in PAPER_P:
        left.plot(lengths, [sized(n, p).rate_loss * DB_PER_BIT for n in lengths], label=f"p = {p}")
        line = right.plot(sizes, counted[p], "o-", label=f"counted, p = {p}")[0]
        right.plot(sizes, p * np.log2(sizes), "--", color=line.get_color(), label="p log2(n)")
    left.set(xlabel="matcher length", ylabel="rate loss (dB)", yscale="log")
    right.set(xlabel="matcher length", ylabel="comparisons a bit", xscale="log")
    right.set_xticks(sizes, map(str, sizes), minor=False)
    right.minorticks_off()
    left.legend()
    right.legend()
    lab.save(
        made,
        "matcher",
        f"binary matchers, for any order: the exact loss, and the mean of {words} words",
    )

    claims = []
    for n, paper in ((800, 0.04), (1000, 0.03), (2000, 0.02), (3400, 0.01)):
        losses = [sized(n, p).rate_loss * DB_PER_BIT for p in PAPER_P]
        miss = abs(np.mean(losses) - paper)
        ours = " and ".join(f"{loss:.3f}" for loss in losses)
        statement = f"The matcher's loss at length {n}, for p = 0.04 and 0.24"
        claims.append(
            Claim(
                statement,
                f"about {paper} dB",
                f"{ours} dB",
                judged(miss <= 0.005, miss <= CLOSE_DB),
            )
        )
    share = max(max(np.array(counted[p]) / (p * np.log2(sizes))) for p in PAPER_P)
    scheme, bound = np.mean([counted[p][2] for p in PAPER_P]), 0.14 * math.log2(512)
    light, heavy = (seconds_per_bit(sized(512, p)) for p in PAPER_P)
    counted_share, timed_share = scheme / counted[0.24][2], (light + heavy) / 2 / heavy
    half = "The scheme's cost as a share of its second matcher's"
    return [
        *claims,
        Claim(
            "Comparisons a bit, lengths 128 to 1024",
            "at most p log2(n)",
            f"at most {share:.2f} of that",
            judged(share <= 1),
        ),
        Claim(
            "Comparisons a symbol of the scheme, n = 1024",
            f"0.14 log2(n/2) = {bound:.2f}",
            f"{scheme:.2f}",
            judged(scheme <= bound),
        ),
        Claim(
            f"{half}, in comparisons",
            "about half",
            f"{counted_share:.2f}",
            judged(0.4 <= counted_share <= 0.6),
        ),
        Claim(
            f"{half}, in measured time",
            "not measured",
            f"{timed_share:.2f}",
            NOT_CLAIMED,
        ),
    ]
