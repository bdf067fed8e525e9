"""Numbers that a results file or an interval could get wrong without anyone noticing."""

import csv
import io
import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

import sbps_sionna as sbps
from sbps_sionna._files.results.storage import read_rows
from sbps_sionna._files.results.tally import Tally
from sbps_sionna._simulation.point import clopper_pearson
from sbps_sionna._simulation.results import distinct_rows
from tests import helpers

VERSION_1 = helpers.DATA / "version-1" / "results.csv"
LONG = helpers.polar(32, 4096, [0.04, 0.24], [900, 3700, 4096, 4096], 17)
IDEAL = helpers.polar(8, 64, [0.1, 0.3], [20, 64], matcher="ideal")


def edited(path, delimiter=",", **changes):
    rows = list(csv.DictReader(io.StringIO(path.read_text("utf-8"))))
    with (new := path.with_name("edited.csv")).open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], delimiter=delimiter)
        writer.writeheader()
        writer.writerows(row | {name: f(row[name]) for name, f in changes.items()} for row in rows)
    return sbps.Results.load(new)


def binomial_cdf(count, trials, p):
    """The plain sum, in logarithms."""
    i = np.arange(count)
    ratios = np.log(trials - i) - np.log(i + 1) + np.log(p) - np.log1p(-p)
    return np.exp(logsumexp(trials * np.log1p(-p) + np.append(0, np.cumsum(ratios))))


@pytest.mark.parametrize("trials", [10**4, 10**6, 10**9, 10**12])
@pytest.mark.parametrize("errors", [1, 2, 100, 999, 1000, 1001, 5000])
def test_the_interval_leaves_2_5_percent_on_each_side(errors, trials):
    low, high = clopper_pearson(errors, trials)
    tails = 1 - binomial_cdf(errors - 1, trials, low), binomial_cdf(errors, trials, high)
    assert tails == pytest.approx((0.025, 0.025), rel=1e-5)


def test_a_thousand_errors_in_a_billion_blocks():
    assert clopper_pearson(1000, 10**9) == pytest.approx((0.939e-6, 1.064e-6), rel=1e-3)


def test_a_file_with_a_longer_first_batch_does_not_lower_the_count(tmp_path):
    for name, blocks in (("a", 1000), ("a", 4096), ("b", 2000)):
        sbps.simulate(helpers.small(), max_errors=None, max_blocks=blocks, out=tmp_path / name)
    for names in ("ab", "ba"):
        with pytest.warns(match="count once"):
            assert sbps.Results.load(*(tmp_path / name for name in names)) == sbps.Results.load(
                tmp_path / "a"
            )


@pytest.mark.filterwarnings("ignore:.*count once")
@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 12)), min_size=2, max_size=12))
def test_one_more_row_never_lowers_the_blocks_or_counts_one_twice(ranges):
    first = read_rows(VERSION_1)[0]
    rows = [replace(first, first_block=start, tally=Tally(size)) for start, size in ranges]
    (fewer,), (more,) = (distinct_rows(part).values() for part in (rows[:-1], rows))
    counted = [block for row in more for block in range(*row.span)]
    assert len(set(counted)) == len(counted) >= sum(row.tally.blocks for row in fewer)


def comma(cell):
    return cell.replace(".", ",")


@pytest.mark.parametrize(
    "changes",
    [
        {"burst": lambda cell: f"{float(cell):,.2f}"},
        {"burst": lambda cell: f"{float(cell):,.0f}"},
        {"burst": lambda cell: f"{float(cell):_.1f}".replace("_", "\N{NARROW NO-BREAK SPACE}")},
        {
            "burst": lambda cell: f"{float(cell):_.0f}".replace("_", "."),
            "rate": comma,
            "delimiter": ";",
        },
    ],
)
def test_digit_groups_in_the_burst(changes, tmp_path):
    (clean,) = sbps.simulate(LONG, 16.5, max_blocks=64, out=tmp_path / "results.csv")
    assert clean._burst > 1000
    (point,) = edited(tmp_path / "results.csv", **changes)
    assert point.ber_interval == pytest.approx(clean.ber_interval, rel=1e-3)


def test_a_burst_that_the_counts_rule_out_is_refused(tmp_path):
    sbps.simulate(LONG, 16.5, max_blocks=64, out=tmp_path / "results.csv")
    with pytest.raises(ValueError, match=r"line 2: burst must be from .*; got 2.5"):
        edited(tmp_path / "results.csv", burst=lambda _: "2.5")


def test_a_rate_needs_no_description_and_ideal_sources_need_its_digits(tmp_path):
    path = tmp_path / "results.csv"
    sbps.simulate(helpers.small(), out=path)
    assert edited(path, rate=lambda c: c[:4], description=lambda _: "ideal")[0].rate == 121 / 64
    sbps.simulate(IDEAL, out=path)
    assert edited(path, description=lambda _: "run 3")[1].rate == pytest.approx(
        IDEAL.rate, abs=1e-7
    )
    with pytest.raises(ValueError, match=r"line \d+: .*rate (is )?1.99"):
        edited(path, rate=lambda cell: f"{float(cell):.2f}")


def test_so_do_the_rates_of_version_1_which_its_check_leaves_out(tmp_path):
    path, clean = shutil.copy(VERSION_1, tmp_path / "results.csv"), sbps.Results.load(VERSION_1)
    (ideal,) = {point.rate for point in clean if point.rate != point.k / point.n}

    def rounded(cell):
        return cell if float(cell) == ideal else f"{float(cell):.2f}"

    loaded = edited(path, rate=rounded, description=lambda _: "ideal")
    assert [point.rate for point in loaded] == [point.rate for point in clean]
    with pytest.raises(ValueError, match=r"line \d+: rate is 1.99"):
        edited(path, rate=lambda cell: f"{float(cell):.2f}")


@pytest.mark.parametrize("label", ["β = 0.1", "größe"])
def test_any_label_can_be_added_to_a_windows_file(label, tmp_path):
    path = tmp_path / "results.csv"
    sbps.simulate(helpers.small(), out=path, label="Läufe")
    path.write_bytes(path.read_text("utf-8").encode("cp1252"))
    sbps.simulate(IDEAL, out=path, label=label)
    assert [point.label for point in sbps.Results.load(path)] == ["Läufe", label]
    assert [one.name for one in tmp_path.iterdir()] == ["results.csv"]


@pytest.mark.filterwarnings("ignore:.*unfinished line")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_cut_inside_a_character_keeps_its_labels(encoding, tmp_path):
    path = tmp_path / "results.csv"
    sbps.simulate(helpers.small(), [10, 11], out=path, label="β€é")
    text = path.read_text("utf-8")
    start = len(text[: text.rindex("β")].encode(encoding))
    for size in range(start, start + 12):
        path.write_bytes(text.encode(encoding)[:size])
        assert [point.label for point in sbps.Results.load(path)] == ["β€é"]


def test_files_of_both_versions_can_be_pasted_together(tmp_path):
    new = sbps.simulate(helpers.small(), out=tmp_path / "new.csv")
    (tmp_path / "both.csv").write_text(VERSION_1.read_text() + (tmp_path / "new.csv").read_text())
    assert list(sbps.Results.load(tmp_path / "both.csv")) == [*sbps.Results.load(VERSION_1), *new]


@pytest.mark.long
def test_float32_arguments_mean_their_decimals(tmp_path):
    snrs = [16.3, np.float32(16.3), np.array(16.3, "f")]
    assert [point.snr_db for point in sbps.simulate(helpers.small(), snrs)] == [16.3]
    sweep = sbps.simulate(helpers.small(), np.arange(9, 10, 0.1, dtype="f"))
    assert [point.snr_db for point in sweep] == [round(9 + i / 10, 1) for i in range(10)]
    design = sbps.design_link(
        8, rate=np.float32(2.2), n=100, bler=np.float32(0.3), p=np.float32([0.2])
    )
    assert design == sbps.design_link(8, rate=2.2, n=100, bler=0.3, p=[0.2]) and design.k == 220
