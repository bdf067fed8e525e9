"""Figure 5: rate against SNR at a block error rate of 1e-2, with multilevel polar codes."""

from dataclasses import replace

import numpy as np

import sbps_sionna as sbps
from experiments.lab import PAPER_P, Lab, figure
from experiments.paper.claim import NOT_CLAIMED, Claim, judged
from sbps_sionna._theory.limits import shannon_snr_db

LINKS = {
    "unshaped, n = 1024": {"p": [0.5]},
    "ideal matcher, n = 1024": {"p": PAPER_P, "matcher": "ideal"},
    "real matcher, n = 1024": {"p": PAPER_P},
}
LONG = "real matcher, n = 2048"
# The coded gain counts as "similar" to the gain in information if it is no more than this less.
SIMILAR_DB = 0.15


def long_link(lab: Lab, rate: float) -> sbps.LinkDesign:
    """One code word of 2048 bits a level. 5G has none, so the sets are the joint scheme's."""
    # That scheme has one CRC, and this one a CRC on each of about three coded levels.
    joint = lab.design(
        32, rate=rate + 22 / 2048, n=2048, p=PAPER_P, scheme="joint", matcher="switch"
    )
    return lab.design(32, n=2048, p=PAPER_P, code=joint.to_dict()["information"])


def run(lab: Lab) -> list[Claim]:
    rates = np.array(lab.size([2, 2.625, 3, 3.5], [2.625]))
    dists = {
        "information, shaped": sbps.Shaping(32, PAPER_P),
        "information, uniform": sbps.Shaping.uniform(32),
    }
    made, axes = figure(2)
    snrs, curves = {}, {}
    for label in (*LINKS, LONG):
        designs = [
            long_link(lab, rate) if label == LONG else lab.design(32, rate=rate, **LINKS[label])
            for rate in rates.tolist()
        ]
        measured = np.array([lab.measure(design)[0] for design in designs])
        # A link whose rate is a little off is moved to the common one along the capacity.
        shifts = [
            shannon_snr_db(one) - shannon_snr_db(d.rate)
            for one, d in zip(rates, designs, strict=True)
        ]
        snrs[label] = measured + shifts
        curves[label] = [replace(d, snr_db=snr) for d, snr in zip(designs, measured, strict=True)]
    made.set_figheight(5.4)
    for ax, gap in zip(axes, (False, True), strict=True):
        sbps.plots.plot_information(dists, np.linspace(11, 24, 53), ax, gap=gap)
        sbps.plots.plot_rates(curves, ax, gap=gap)
    setting = "32-ASK, list 8, block error rate 1e-2 on AWGN; 95% intervals of about 0.02 dB"
    lab.save(made, "coded_rate", setting)

    unshaped, ideal, real, long = snrs.values()
    shaped, uniform = (sbps.required_snr_db(dist, rates) for dist in dists.values())

    def listed(values: np.ndarray) -> str:
        return ", ".join(f"{value:.2f}" for value in values)

    at = f"at {', '.join(f'{rate:g}' for rate in rates)} bits"
    budget = sbps.loss_budget(dists["information, shaped"], 1024, 17)
    cost = budget.matcher_db + budget.switch_db
    return [
        Claim(
            f"The coded gain (ideal matcher) against the gain in information, {at}",
            "similar",
            f"{listed(unshaped - ideal)} against {listed(uniform - shaped)} dB",
            judged((uniform - shaped - (unshaped - ideal)).max() < SIMILAR_DB),
        ),
        Claim(
            "The real matchers and switch against the budget at n = 1024",
            f"{cost:.2f} dB by its formulas",
            f"{np.mean(real - ideal):.2f} dB, the mean over those rates",
            NOT_CLAIMED,
        ),
        Claim(
            "With real matchers at n = 2048 (one code word a level) the gain remains",
            "a figure",
            f"{listed(unshaped - long)} dB over unshaped n = 1024",
            judged((long < unshaped).all()),
        ),
    ]
