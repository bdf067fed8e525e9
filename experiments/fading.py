"""Shaped against unshaped at 2.9 bits and n = 1024, on AWGN and with a Rayleigh fade a symbol."""

import numpy as np

import sbps_sionna as sbps
from experiments.lab import figure, lab_from_arguments

LINKS = {
    "ldpc, shaped, 16-ASK": (16, {"scheme": "ldpc", "steps": 2}),
    "ldpc, unshaped, 16-ASK": (16, {"scheme": "ldpc", "p": [0.5]}),
    "ldpc, unshaped, 32-ASK": (32, {"scheme": "ldpc", "p": [0.5]}),
    "polar, switch, 16-ASK": (16, {"p": [0.07, 0.29], "matcher": "switch"}),
    "polar, polar matcher, 16-ASK": (16, {"matcher": "polar"}),
    "polar, unshaped, 16-ASK": (16, {"p": [0.5]}),
    "joint, polar matcher, 16-ASK": (16, {"scheme": "joint", "matcher": "polar"}),
    "joint, unshaped, 16-ASK": (16, {"scheme": "joint", "p": [0.5]}),
}

if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    rows, points = [("link", "AWGN (dB)", "Rayleigh (dB)")], []
    for label, (order, options) in list(LINKS.items())[: lab.size(None, 2)]:
        designs = [lab.design(order, rate=2.9, channel=c, **options) for c in ("awgn", "rayleigh")]
        rows.append(
            (label, *("{:.2f} ± {:.2f}".format(*lab.measure(design)) for design in designs))
        )
        if label.startswith(("ldpc", "joint")) and order == 16:
            snrs = round(designs[1].snr_db, 1) + np.array([-0.8, -0.4, 0, 0.4, 0.8, 1.2])
            points += lab.simulate(
                designs[1], snrs, max_errors=50, max_blocks=lab.size(3 * 10**5, 2000), label=label
            )
    lab.publish("fading", rows)
    print(sbps.Results(points))
    made, ax = figure()
    sbps.plots.plot_error_rates(sbps.Results(points), ax)
    lab.save(made, "fading", "Rayleigh fading, 2.9 bits, n = 1024, list 8; bars are 95% intervals")
