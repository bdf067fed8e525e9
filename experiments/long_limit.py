"""How close the joint scheme comes to Shannon's limit in its longest block, and at what cost."""

import math
import time

import sbps_sionna as sbps
from experiments.lab import Lab, lab_from_arguments

N = 16_384
JOINT = {"scheme": "joint", "list_size": 2048}
# For each error rate: how far from the design's SNR to measure, and to how many errors.
POINTS = {1e-2: [(-0.04, 100), (0.03, 50)], 1e-3: [(0.03, 50), (0.09, 15)]}
LINKS = [
    ("joint, list 2048", 2.5, JOINT, (1e-2, 1e-3)),
    ("joint, list 2048", 1.5, JOINT, (1e-2,)),
    ("joint, list 2048", 3.5, JOINT, (1e-2,)),
    (
        "PAS on the 5G LDPC code, words of 512",
        2.5,
        {"scheme": "pas", "matcher": "ess", "matcher_length": 512},
        (1e-2,),
    ),
]


def microseconds(lab: Lab, design: sbps.LinkDesign) -> float:
    """What the whole link takes for a symbol at its own SNR, on one core."""
    sbps.simulate(design, max_blocks=16, workers=1)
    start, blocks = time.process_time(), lab.size(1024, 16)
    sbps.simulate(design, max_errors=None, max_blocks=blocks, workers=1)
    return (time.process_time() - start) / blocks / design.n * 1e6


def gap(lab: Lab, design: sbps.LinkDesign, bler: float) -> str:
    """The SNR of an error rate above the limit, on noise that the designer never saw."""
    if lab.quick:
        reached_db, error_db = lab.measure(design)
    else:  # two points around it are cheaper than a search
        results = sbps.Results(
            lab.simulate(design, round(design.snr_db + db, 3), max_errors=errors, max_blocks=None)[
                0
            ]
            for db, errors in POINTS[bler]
        )
        reached_db, error_db = results.snr_at(bler), results.snr_error_at(bler)
    return f"{reached_db - 10 * math.log10(4**design.rate - 1):.3f} ± {error_db:.3f}"


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    rows = [("link", "bits", "shaper", "at 1e-2", "at 1e-3", "µs a symbol")]
    for name, rate, options, targets in lab.size(LINKS, LINKS[::3]):
        start = time.process_time()
        design = lab.design(None, rate=rate, n=lab.size(N, 1024), **options)
        print(design, f"\ndesigned in {time.process_time() - start:.0f} s of one core", flush=True)
        gaps = [gap(lab, design, bler) for bler in lab.size(targets, [design.bler])]
        shaper = f"{design.order}-ASK, `{design.matcher}`"
        rows.append((name, rate, shaper, *[*gaps, ""][:2], f"{microseconds(lab, design):.2f}"))
        print(rows[-1], flush=True)
    lab.publish("long-limit", rows)
