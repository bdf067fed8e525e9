"""The joint decoder's time against its list, on one core: 2.625 bits at n = 1024."""

import numpy as np

import sbps_sionna as sbps
from experiments.benchmarks.timing import timed, use_cores
from experiments.lab import lab_from_arguments
from sbps_sionna._codes.polar.long_list import memory
from sbps_sionna._codes.polar.long_list.leaves import Limits
from sbps_sionna._links.design import chain_of
from sbps_sionna.demappers.evidence import Received


def full_list_seconds(design: sbps.LinkDesign, size: int) -> float:
    """For one block, with a list that is always full."""
    link, rng, no = chain_of(design), np.random.default_rng(0), 10 ** (-design.snr_db / 10)
    x = sbps.transmit(design, rng.integers(0, 2, (16, design.k)))
    evidence = Received(x + np.float32(no**0.5) * rng.standard_normal(x.shape, np.float32), no)
    return timed(lambda: link.codes._finalists(evidence, link.stages, Limits(size, 1e3))).best / 16


def link_speed(design: sbps.LinkDesign, blocks: int) -> float:
    return blocks / timed(lambda: sbps.simulate(design, max_errors=None, max_blocks=blocks), 1).best


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    sizes = lab.size([128, 512, 2048, 8192], [160])
    best = lab.design(16, rate=2.625, scheme="joint", list_size=lab.size(2048, 160), p=[0.08, 0.3])
    use_cores(1)
    rows = [("list", "the link (blocks/s)", "a full list (ms a block)", "µs a path", "memory (MB)")]
    for size in sizes:
        design = sbps.LinkDesign.from_dict(best.to_dict() | {"list_size": size})
        seconds, paths = full_list_seconds(design, size), memory.allocate(design.n, 3, size)
        megabytes = sum(getattr(part, "nbytes", 0) for part in paths) / 1e6
        cells = f"{seconds * 1e3:.1f}", f"{seconds * 1e6 / size:.1f}", f"{megabytes:.0f}"
        rows.append((str(size), f"{link_speed(design, lab.size(4096, 256)):,.0f}", *cells))
    lab.publish("long-lists", rows)
