"""What the runner costs, and how it scales with threads, block length and the number of blocks."""

import subprocess
import sys
import timeit
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import sbps_sionna as sbps
from experiments.benchmarks.decoders import paper_link
from experiments.benchmarks.timing import timed, use_cores
from experiments.lab import lab_from_arguments
from sbps_sionna._constellations.constellation import real_symbols
from sbps_sionna._links.design import chain_of
from sbps_sionna.channels.awgn import Awgn
from sbps_sionna.channels.probes import chunk_blocks
from sbps_sionna.demappers.evidence import Received

PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


def bare_kernels(design: sbps.LinkDesign, blocks: int) -> None:
    """The chain with no runner, no counting and no file."""
    link, rng = chain_of(design), np.random.Generator(np.random.PCG64(0))
    for _ in range(blocks // chunk_blocks(link.n)):
        x = real_symbols(link.constellation, link.encode(link.draw(rng, chunk_blocks(link.n))))
        link.decode(Received(Awgn()(x, 10**-1.7, rng), 10**-1.7))


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    blocks, design, path = lab.size(81_920, 1024), paper_link(), lab.out / "benchmark.csv"
    joint = lab.design(32, rate=2.625, scheme="joint", list_size=32)

    def run(design: sbps.LinkDesign, blocks: int, snr_db: float | None = None) -> None:
        path.unlink(missing_ok=True)
        sbps.simulate(design, snr_db, max_errors=None, max_blocks=blocks, out=path)

    def bare_in_a_thread() -> None:  # as the runner's are, for the same memory allocator
        with ThreadPoolExecutor(1) as thread:
            thread.submit(bare_kernels, design, blocks).result()

    def fresh_process(blocks: int) -> tuple[float, float]:
        script = (
            f"import sbps_sionna as s; d = s.LinkDesign.from_dict({design.to_dict()})\n"
            f"s.simulate(d, max_errors=None, max_blocks={blocks}); {PEAK}"
        )
        run = timed(lambda: subprocess.check_output([sys.executable, "-c", script]), 1)
        return run.best, int(run.result) * 1024 / 1e6

    contestants = [
        (2, lambda: run(design, blocks)),
        (1, lambda: run(design, blocks)),
        (1, bare_in_a_thread),
        (1, lambda: run(paper_link(8), blocks // 8, 17.3)),  # where it too has about 1e-2
        (1, lambda: run(joint, blocks // 4)),
    ]
    times = []
    for _ in range(lab.size(6, 1)):  # in turns, so that a busy moment does not favour one
        for cores, work in contestants:
            use_cores(cores)
            times.append(timeit.timeit(work, number=1))
    two, one, bare, long, listed = np.reshape(times, (-1, len(contestants))).min(axis=0)
    use_cores(2)
    start = min(fresh_process(1)[0] for _ in range(3))
    few, many = fresh_process(blocks)[1], fresh_process(10 * blocks)[1]
    lab.publish(
        "runner",
        [
            ("measure", "value"),
            (
                "`simulate` with a results file, against the bare kernels",
                f"{one / bare:.2f} times the time",
            ),
            ("two threads against one", f"{one / two:.2f} times the speed"),
            ("a symbol at n = 8192 against n = 1024", f"{long / one:.2f} times the time"),
            (f"peak memory, {blocks:,} and {10 * blocks:,} blocks", f"{few:.0f} and {many:.0f} MB"),
            ("a new process to its first result, kernels cached", f"{start:.1f} s"),
            (
                "the joint link at 1e-2, list 32, one core",
                f"{blocks / 4 / listed:,.0f} blocks/s",
            ),
        ],
    )
