import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import sbps_sionna as sbps
from sbps_sionna import plots
from tests import helpers

LABELS = ["$x_{", r"$\nope$", "_hidden", "=1+1"]


def legend(ax):
    for kind in ("png", "pdf", "svg"):
        ax.figure.savefig(io.BytesIO(), format=kind)
    return [text.get_text() for text in ax.get_legend().get_texts()]


def line(ax, label):
    return next(line for line in ax.lines if line.get_label().startswith(label))


def test_error_rates_show_intervals_bounds_and_limits():
    design = helpers.small()
    results = sbps.simulate(design, [13, 15, 40], max_blocks=4000, label="curve")
    ax = Figure().subplots()
    assert plots.plot_error_rates(results, ax, x="ebno") is ax
    shift = results[0].ebno_db - 13
    np.testing.assert_allclose(
        line(ax, "curve").get_xydata(), [[p.ebno_db, p.bler] for p in results[:2]]
    )
    np.testing.assert_allclose(ax.collections[0].get_segments()[1][:, 1], results[1].bler_interval)
    np.testing.assert_allclose(
        ax.lines[1].get_xydata(), [[40 + shift, results[2].bler_interval[1]]]
    )
    assert sbps.capacity(line(ax, "Shannon").get_xdata()[0] - shift) == pytest.approx(design.rate)
    at, bler = line(ax, "normal approximation").get_xydata()[5]
    assert sbps.finite_length_snr_db(design.rate, 64, bler) == pytest.approx(at - shift, abs=2e-3)


def test_curves_are_told_apart_and_awgn_limits_stay_off_a_fading_plot():
    points = [
        sbps.simulate(helpers.small(), channel="rayleigh", qam=qam, label="a")[0]
        for qam in (False, True)
    ]
    assert legend(plots.plot_error_rates(sbps.Results(points), metric="ber")) == [
        "a (ASK)",
        "a (QAM)",
    ]


def test_labels_stay_text():
    dists = dict.fromkeys(LABELS, sbps.Shaping(8, [0.2]))
    assert legend(plots.plot_distributions(dists)) == LABELS
    assert legend(plots.plot_information(dists, [0, 10])) == ["capacity", *LABELS]
    results = sbps.simulate(helpers.small(), label=LABELS[1])
    assert legend(plots.plot_error_rates(results, limits=False)) == [LABELS[1]]


def test_learned_and_optimised_both_show_where_they_coincide():
    snrs = [20, 14]
    best = [sbps.optimize_shaping(16, snr_db=snr) for snr in snrs]
    of_p, of_gap = plots.plot_learning(snrs, best, best)
    assert legend(of_p) == legend(of_gap) == ["optimised", "learned"]
    line, rings = of_gap.lines
    assert line.get_linestyle() == "-" and rings.get_markerfacecolor() == "none"
    gap = sbps.gap_db(best[1], sbps.mutual_information(best[1], 14))
    assert rings.get_xydata()[0] == pytest.approx([14, gap], abs=1e-5)
    assert [one.get_ydata()[0] for one in of_p.lines] == pytest.approx(best[1].p * 2)
    with pytest.raises(ValueError, match="one entry for each of 2 SNRs; got 1"):
        plots.plot_learning(snrs, best[:1], best)
