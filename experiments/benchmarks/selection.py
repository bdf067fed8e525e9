"""Links with 16 candidates against the same links without selection, on AWGN."""

import functools

import sbps_sionna as sbps
from experiments.benchmarks.timing import timed, use_cores
from experiments.lab import lab_from_arguments


def nanoseconds(design, symbols):
    blocks = symbols // design.n
    run = functools.partial(sbps.simulate, design, max_errors=None, max_blocks=blocks)
    return timed(run).best / blocks / design.n * 1e9


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    fiber, short = sbps.channels.Fiber(1, 205, baud=50e9), {"matcher": "ess", "matcher_length": 32}
    link = functools.partial(sbps.design_link, 8, rate=2.3, bler=0.1)
    cases = [
        ("NR, MCS 22", "dft-s-ofdm", functools.partial(sbps.nr.design_mcs, 22, 8, shaped=False)),
        ("PAS, sphere of 32", fiber, functools.partial(link, scheme="pas", **short)),
        ("polar, switch", fiber, functools.partial(link, steps=2)),
    ]
    designs = [
        (name, "the fibre" if cost is fiber else cost, make(), make(selection=sbps.Selection(cost)))
        for name, cost, make in lab.size(cases, cases[:1])
    ]
    use_cores(1)
    rows = [("link", "cost", "ns without", "ns with", "times slower")]
    for name, cost, *pair in designs:
        without, selected = (nanoseconds(one, lab.size(2**22, 2**16)) for one in pair)
        rows.append((name, cost, f"{without:.0f}", f"{selected:.0f}", f"{selected / without:.1f}"))
    lab.publish("selection-speed", rows)
