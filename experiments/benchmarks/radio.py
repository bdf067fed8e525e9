"""A whole NR link over the compiled slot, against the same link through Sionna's blocks."""

import functools
from unittest import mock

import sbps_sionna as sbps
from experiments.benchmarks.timing import timed, use_cores
from experiments.lab import lab_from_arguments


def seconds_and_errors(design, snr_db, blocks, repeats=2, **options):
    """For one slot."""
    limits = {"max_errors": None, "max_blocks": blocks}
    timing = timed(functools.partial(sbps.simulate, design, snr_db, **limits, **options), repeats)
    return timing.best / blocks, f"{timing.result[0].block_errors}/{blocks}"


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    prbs, mcs = lab.size((52, 22), (1, 8))
    designs = {
        layers: sbps.nr.design_mcs(mcs, prbs, layers=layers, shaped=False)
        for layers in lab.size((1, 2, 4), (2,))
    }
    use_cores(1)
    from experiments.sionna_slot import KBest, SionnaSlot
    from sbps_sionna._links.medium import Medium

    rows = [
        ("receiver", "antennas", "SNR (dB)", "ms a slot", "wrong", "Sionna's ms", "wrong", "ratio")
    ]
    moving = {"estimated": True, "speed": 3}
    for name, layers, antennas, snr_db, options in lab.size(
        [
            ("LMMSE, known channel", 1, 2, 20, {}),
            ("LMMSE, known channel", 4, 4, 31, {}),
            ("LMMSE, estimated, 3 m/s", 1, 2, 22, moving),
            ("LMMSE, estimated, 3 m/s", 4, 4, 33, moving),
            ("ML", 2, 2, 26, {}),
            ("ML", 4, 4, 28, {}),
        ],
        [("LMMSE, estimated, 3 m/s", 2, 2, 15, moving), ("ML", 2, 2, 15, {})],
    ):
        own = sbps.channels.OFDM(prbs, layers=layers, rx_antennas=antennas, **options)
        run, is_ml = functools.partial(seconds_and_errors, designs[layers], snr_db), name == "ML"
        ours, wrong = run(1024 // layers, channel=own, demapper="ml" if is_ml else "lmmse")
        if is_ml:  # naming a demapper runs it on several slots, which is no part of its speed
            with mock.patch.object(Medium, "_fingerprint", return_value=""):
                theirs, their_wrong = run(1, 1, channel=SionnaSlot(own, False), demapper=KBest(32))
        else:
            theirs, their_wrong = run(lab.size(64 // layers, 2), channel=SionnaSlot(own))
        cells = f"{ours * 1e3:.2f}", wrong, f"{theirs * 1e3:,.0f}", their_wrong
        rows.append((name, f"{layers}x{antennas}", snr_db, *cells, f"{theirs / ours:,.0f}"))
    lab.publish("radio-speed", rows)
