"""The appendix: what the switch costs, by its formula and by simulation; and the loss budget."""

import numpy as np

import sbps_sionna as sbps
from experiments.lab import PAPER_P, Lab, figure, hand_made
from experiments.paper.claim import Claim, rounds_to

STATED = {256: "0.04", 512: "0.03", 1024: "0.02", 2048: "0.015", 4096: "0.01"}


def sent_energy(order: int, n: int, p: tuple[float, ...], matcher: str, symbols: int) -> float:
    """The measured energy on the odd-integer grid of a link with uncoded lower levels."""
    lower = order.bit_length() - 2
    fields = {
        "matcher": matcher,
        "p": p,
        "list_size": 1,
        "bits": [n] * lower,
        "codewords": [0] * lower,
    }
    design, rng = hand_made("polar", order, n, 17, **fields), np.random.default_rng(0)
    powers = [
        np.square(sbps.transmit(design, rng.integers(0, 2, (2**21 // n, design.k), np.uint8))).mean(
            dtype=float
        )
        for _ in range(max(symbols >> 21, 1))
    ]
    return float(np.mean(powers) * (design.pmf @ design.shaping.points**2))


def simulated_db(order: int, n: int, symbols: int) -> float:
    """Against the energy of the matchers' whole weights, so that their rounding is left out."""
    weights = np.floor(np.array(PAPER_P) * n / 2 + 0.5)
    nominal = sbps.Shaping(order, weights / (n / 2)).energy
    return float(10 * np.log10(sent_energy(order, n, PAPER_P, "switch", symbols) / nominal))


def run(lab: Lab) -> list[Claim]:
    made, ax = figure()
    formula, simulated = {}, {}
    for order in (8, 32):
        formula[order] = [
            sbps.loss_budget(sbps.Shaping(order, PAPER_P), n, 17).switch_db for n in STATED
        ]
        simulated[order] = [simulated_db(order, n, lab.size(2**27, 2**21)) for n in STATED]
        line = ax.plot(list(STATED), formula[order], label=f"{order}-ASK, formula")[0]
        ax.plot(
            list(STATED),
            simulated[order],
            "o",
            color=line.get_color(),
            label=f"{order}-ASK, simulated",
        )
    ax.set(
        xlabel="block length n",
        ylabel="energy added by the switch (dB)",
        xscale="log",
        ylim=(0, None),
    )
    ax.set_xticks(list(STATED), map(str, STATED))
    ax.minorticks_off()
    ax.legend()
    lab.save(made, "switch", f"p = {PAPER_P}; simulated on 2^27 symbols, to about 0.0005 dB")

    claims = []
    for i, (n, paper) in enumerate(STATED.items()):
        claim = rounds_to(f"The switch's loss at n = {n}, 32-ASK", paper, formula[32][i])
        claims.append(
            claim._replace(
                ours=f"{claim.ours}; simulated {simulated[32][i]:.4f}; 8-ASK {formula[8][i]:.4f}"
            )
        )
    budget = sbps.loss_budget(sbps.Shaping(32, PAPER_P), 2048, 17)
    parts = f"{budget.quantization_db:.3f} + {budget.matcher_db:.3f} + {budget.switch_db:.3f}"
    total = rounds_to("The loss budget at 17 dB and n = 2048", "0.145", budget.total_db)
    return [
        *claims,
        total._replace(
            paper="0.1 + 0.03 + 0.015 = 0.145 dB", ours=f"{parts} = {budget.total_db:.3f} dB"
        ),
    ]
