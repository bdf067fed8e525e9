"""Time and memory of the bit-metric links as the block grows, and how long their design takes."""

import subprocess
import sys
import time

import sbps_sionna as sbps
from experiments.benchmarks.runner import PEAK
from experiments.benchmarks.timing import timed, use_cores
from experiments.lab import lab_from_arguments

if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    rows = [("scheme", "n", "SNR (dB)", "design time (s)", "ns a symbol", "peak memory (MB)")]
    for scheme in lab.size(["ldpc", "pas"], ["ldpc"]):
        sbps.design_link(16, rate=2.9, n=128, bler=0.3, scheme=scheme)  # compiles the kernels
        for n in lab.size([2**13, 2**15, 2**17], [2**9]):
            use_cores(2)
            start = time.monotonic()
            design = sbps.design_link(
                16, rate=2.9, n=n, bler=0.1, scheme=scheme, matcher_length=min(n // 4, 1024)
            )
            seconds = time.monotonic() - start
            use_cores(1)
            limits = {"max_errors": None, "max_blocks": lab.size(2**22, 2**18) // n}
            run = timed(lambda design=design, limits=limits: sbps.simulate(design, **limits), 2)
            script = (
                f"import sbps_sionna as s; d = s.LinkDesign.from_dict({design.to_dict()})\n"
                f"s.simulate(d, **{limits}); {PEAK}"
            )
            megabytes = int(subprocess.check_output([sys.executable, "-c", script])) * 1024 / 1e6
            each = run.best / (limits["max_blocks"] * n) * 1e9
            figures = (f"{value:.0f}" for value in (seconds, each, megabytes))
            rows.append((scheme, n, f"{design.snr_db:.2f}", *figures))
    lab.publish("long-blocks", rows)
