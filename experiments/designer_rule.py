"""An open request is never clearly worse than the same request with one choice pinned.

Requests are drawn from a seed. Each is designed open, and with p, steps, order or rate pinned.
"""

import math
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import sbps_sionna as sbps
from experiments.lab import lab_from_arguments

#: An open design may need this much more SNR for the same bits, or at one SNR have this share of
#: the bits fewer, whichever is more lenient.
ALLOWED_DB, ALLOWED_SHARE = 0.08, 0.01
SCHEMES = ("polar", "joint", "ldpc", "pas")


class Contest(NamedTuple):
    """How far the open design is behind a pinned one, in dB; negative if it is ahead."""

    request: dict[str, Any]
    pin: dict[str, Any]
    behind_db: float
    is_allowed: bool


def requests(scheme: str, seed: int, lengths: list[int]) -> dict[str, Any]:
    """A request with its order or not, for a rate or for an SNR."""
    rng = np.random.default_rng([seed, SCHEMES.index(scheme)])
    order = int(rng.choice([8, 16, 32, 64] if scheme != "pas" else [8, 16, 32]))
    rate = round(math.log2(order) - rng.uniform(0.7, 2.0), 2)
    snr_db = round(10 * math.log10(4**rate - 1) + 2, 1)
    return {
        "order": order if rng.random() < 0.6 else None,
        "scheme": scheme,
        "n": int(rng.choice(lengths)),
        "bler": float(rng.choice([0.1, 0.03, 0.01])),
    } | ({"rate": rate} if rng.random() < 0.6 else {"snr_db": snr_db})


def pins(request: dict[str, Any], design: sbps.LinkDesign) -> Iterator[dict[str, Any]]:
    if request["scheme"] != "pas":
        yield from ({"p": p} for p in ([0.04, 0.24], [0.1, 0.3], [0.25], [0.5]))
        yield from ({"steps": steps} for steps in (1, 2, 4))
    if request["order"] is None:
        yield from ({"order": design.order * halves // 2} for halves in (1, 2, 4))
    if "snr_db" in request:
        yield from ({"snr_db": None, "k": math.ceil(design.k * more)} for more in (1.015, 1.04))


def contests(request: dict[str, Any]) -> Iterator[Contest]:
    try:
        design = sbps.design_link(**request)
    except ValueError:
        return
    for pin in pins(request, design):
        try:
            pinned = sbps.design_link(**request | pin)
        except ValueError:
            continue
        if "rate" in request:
            behind, share = design.snr_db - pinned.snr_db, 1.0
        else:  # the extra bits, priced along the capacity, less the SNR that they take beyond ours
            worth = 10 * math.log10((4**pinned.rate - 1) / (4**design.rate - 1))
            is_rival = pinned.snr_db <= request["snr_db"]
            behind = worth if is_rival else min(worth - pinned.snr_db + request["snr_db"], 0)
            share = 1 - design.k / pinned.k
        yield Contest(request, pin, behind, behind <= ALLOWED_DB or share <= ALLOWED_SHARE)


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    rows = [("scheme", "requests", "furthest behind (dB)", "requests past the rule")]
    count, lengths = lab.size((8, [48, 64, 100, 128, 256, 512]), (2, [128]))
    for scheme in lab.size(SCHEMES, SCHEMES[-1:]):
        held = []
        for seed in range(count):
            start, request = time.monotonic(), requests(scheme, seed, lengths)
            own = list(contests(request))
            worst = max(own, key=lambda contest: contest.behind_db, default=None)
            print(request, worst and worst[1:], f"{time.monotonic() - start:.0f} s", flush=True)
            if worst:
                held.append((worst.behind_db, all(contest.is_allowed for contest in own)))
        behind_db, allowed = zip(*held, strict=True)
        rows.append((scheme, len(held), f"{max(behind_db):.2f}", allowed.count(False)))
    lab.publish("designer-rule", rows)
