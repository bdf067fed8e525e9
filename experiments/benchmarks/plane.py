"""What a link costs on 256 points anywhere in the plane, against square 256-QAM."""

import functools

import sbps_sionna as sbps
from experiments.benchmarks.timing import timed, use_cores
from experiments.lab import lab_from_arguments

if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    n, blocks = lab.size((1024, 4096), (128, 256))
    rings = sbps.Constellation.apsk([32] * 8, [1, 1.79, 2.41, 2.98, 3.57, 4.24, 5.08, 6.54])
    rows = [("link", "channel", "256-QAM (blocks/s)", "256-APSK (blocks/s)", "times the time")]
    for name, options, channel in lab.size(
        [
            ("LDPC, unshaped", {"scheme": "ldpc", "p": [0.5]}, "awgn"),
            ("LDPC, unshaped", {"scheme": "ldpc", "p": [0.5]}, "rayleigh"),
            ("PAS", {"scheme": "pas"}, "awgn"),
        ],
        [("PAS", {"scheme": "pas"}, "awgn")],
    ):
        request = {"rate": 3, "n": n, "bler": 0.1, "channel": channel, **options}
        speeds = []
        for points in (sbps.Constellation.qam(256), rings):
            use_cores(2)
            design = sbps.design_link(None, points=points, **request)
            use_cores(1)
            run = functools.partial(sbps.simulate, design, max_errors=None, max_blocks=blocks)
            speeds.append(blocks / timed(run).best)
        ratio = f"{speeds[0] / speeds[1]:.2f}"
        rows.append((name, channel, *(f"{speed:,.0f}" for speed in speeds), ratio))
    lab.publish("plane-speed", rows)
