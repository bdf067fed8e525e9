import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import sbps_sionna as sbps
from sbps_sionna import plots
from sbps_sionna.plots.axes import add_legend, curve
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


@pytest.mark.long
def test_labels_stay_text():
    dists = dict.fromkeys(LABELS, sbps.Shaping(8, [0.2]))
    assert legend(plots.plot_distributions(dists)) == LABELS
    assert legend(plots.plot_information(dists, [0, 10])) == ["capacity", *LABELS]
    results = sbps.simulate(helpers.small(), label=LABELS[1])
    assert legend(plots.plot_error_rates(results, limits=False)) == [LABELS[1]]


@pytest.mark.long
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


def fifteen_curves():
    designs = [helpers.polar(8, 64, [0.1, 0.3], [k, 64]) for k in range(20, 50, 2)]
    return sbps.Results(
        p for one in designs for p in sbps.simulate(one, [12, 15, 18], max_blocks=500)
    )


@pytest.mark.long
@pytest.mark.parametrize("own_axes", [False, True])
def test_many_curves_keep_every_label_on_the_image(own_axes):
    ax = plots.plot_error_rates(fifteen_curves(), Figure().subplots() if own_axes else None)
    texts = legend(ax)
    assert len(texts) <= 18 and texts.count("Shannon limit") == 1 and len(set(texts)) == len(texts)
    ax.figure.draw_without_rendering()
    box, image = ax.get_legend().get_window_extent(), ax.figure.bbox
    assert image.contains(*box.min) and image.contains(*box.max)
    assert not box.overlaps(ax.xaxis.label.get_window_extent()) and not box.overlaps(ax.bbox)
    assert ax.bbox.height > 0.3 * image.height


def test_a_legend_under_one_axes_leaves_its_neighbours_clear():
    left, right = Figure((10, 4), layout="constrained").subplots(1, 2)
    x = np.linspace(0, 1, 50)
    for ax, lowest in ((left, 0.36), (right, 0.0)):
        for i, y in enumerate(np.linspace(lowest, 1, 6)):
            curve(ax, x, np.full(50, y), f"curve {i}")
        ax.set_ylim(-0.05, 1.05)
        add_legend(ax)
    left.figure.draw_without_rendering()
    points = left.transData.transform(np.vstack([line.get_xydata() for line in left.lines]))
    assert not left.get_legend().get_window_extent().count_contains(points)


@pytest.mark.long
def test_a_legend_keeps_the_users_entries_and_hides_no_data():
    ax, results = Figure().subplots(), sbps.simulate(helpers.small(), [12, 14, 16], label="ours")
    ax.errorbar([9, 12], [0.02, 0.02], 0.005, label="$E_b$")
    ax.scatter([9.2, 10], [0.012, 0.012], label="dots")
    plots.plot_error_rates(results, ax)
    assert {"$E_b$", "dots", "ours"} <= set(legend(ax))
    ax.figure.draw_without_rendering()
    points = ax.transData.transform([[9, 0.02], [9.2, 0.012], *line(ax, "ours").get_xydata()])
    assert not ax.get_legend().get_window_extent().count_contains(points)


def test_curves_that_coincide_differ_in_marker_and_dashes():
    first, second = plots.plot_distributions(dict.fromkeys("ab", sbps.Shaping(8, [0.2]))).lines
    assert first.get_marker() != second.get_marker() and second.is_dashed()
    assert second.get_markerfacecolor() == "none"


def test_a_pdf_has_no_type_3_font():
    file = io.BytesIO()
    plots.plot_distributions({"a": sbps.Shaping(8, [0.2])}).figure.savefig(file, format="pdf")
    assert b"/Type3" not in file.getvalue() and b"/FontFile2" in file.getvalue()


def test_the_gap_views_and_the_band():
    own, design = sbps.Shaping(8, [0.2]), helpers.small()
    rate, gap = line(plots.plot_information({"a": own}, [12], gap=True), "a").get_xydata()[0]
    assert gap == pytest.approx(sbps.gap_db(own, rate), abs=1e-5)
    rate, gap = line(plots.plot_rates({"a": [design]}, gap=True), "a").get_xydata()[0]
    assert sbps.capacity(design.snr_db - gap) == pytest.approx(rate) == design.rate
    ax = plots.plot_error_rates(sbps.simulate(design, [13, 15]), limits="bounds", floors=[design])
    at, bler = ax.collections[-1].get_paths()[0].vertices[5]
    assert at == pytest.approx(
        sbps.finite_length_snr_db(design.rate, 64, bler, "converse"), abs=0.01
    )
    at, bler = line(ax, "uncoded").get_xydata()[5]
    assert bler == pytest.approx(design.uncoded_bler(at))


@pytest.mark.long
def test_results_may_come_as_a_list_or_in_several_calls():
    design = helpers.small()
    real, qam = (sbps.simulate(design, [13, 15], qam=one, max_blocks=200) for one in (False, True))
    together, apart = Figure().subplots(2)
    plots.plot_error_rates([real, qam], together)
    for results in (real, qam):
        plots.plot_error_rates(results, apart)
    assert sorted(legend(apart)) == sorted(legend(together)) == sorted(set(legend(together)))
    assert legend(together)[1].endswith("(QAM)")
    with pytest.raises(ValueError, match=r"or a list of those.*got 'results.csv'"):
        plots.plot_error_rates("results.csv")


def test_points_in_the_plane_have_their_probability_as_their_area():
    own = helpers.constellations()["shaped cross"]
    ax = plots.plot_distributions({"cross": own, "square": sbps.Shaping(4, [0.2])})
    cross, square = ax.collections
    np.testing.assert_allclose(cross.get_offsets() @ np.array([1, 1j]), own.points)
    np.testing.assert_allclose(cross.get_sizes() / cross.get_sizes().sum(), own.pmf)
    assert len(square.get_offsets()) == 16 and legend(ax) == ["cross", "square"]
