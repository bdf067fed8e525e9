"""The lab's routine: symbols for a generator, a capture of them, and the figures of a paper."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erfc

import sbps_sionna as sbps
from tests import helpers
from tests.measured.records import noisy, turn

SHAPED = sbps.Constellation.qam(64).maxwell_boltzmann(2.6)
X = sbps.make_symbols(SHAPED, 2048)


def capture(x, size, *delays):
    return np.array([np.resize(np.roll(row, by), size) for row, by in zip(x, delays, strict=True)])


def test_made_symbols_have_the_distribution_exactly():
    for row in sbps.make_symbols(SHAPED, 10_000):
        counts = (abs(row[:, None] - SHAPED.points) < 1e-5).sum(axis=0)
        assert abs(counts - 10_000 * SHAPED.pmf).max() <= 1
    assert abs(np.vdot(*X)) < helpers.SIGMAS * 2048**0.5


@pytest.mark.parametrize("suffix", ["mat", "npy", "CSV"])
def test_a_file_is_read_back_and_never_replaced(suffix, tmp_path):
    path = tmp_path / f"tx.{suffix}"
    for _ in range(2):
        sbps.make_symbols(SHAPED, 2048, out=path)
    assert (
        sbps.measure(SHAPED, path, noisy(X, 18)).snr_db
        == sbps.measure(SHAPED, X, noisy(X, 18)).snr_db
    )
    kept = path.read_bytes()
    with pytest.raises(ValueError, match="is not a file of these same symbols"):
        sbps.make_symbols(SHAPED, 2048, seed=1, out=path)
    assert path.read_bytes() == kept


@given(
    st.integers(600, 7000),
    st.tuples(st.integers(0, 2047), st.integers(0, 2047)),
    st.booleans(),
    st.tuples(st.booleans(), st.booleans()),
)
def test_any_delay_swap_and_conjugation_is_found(size, delays, is_swapped, conjugated):
    sent = capture(X, size, *delays)
    plain = noisy(sent, 12) * turn(90, 200)
    y = np.where(np.array(conjugated)[:, None], plain.conj(), plain)[:: -1 if is_swapped else 1]
    found = sbps.measure(SHAPED, X, y, align=True)
    assert [(one.source, one.delay, one.conjugated) for one in found.streams] == [
        (i ^ is_swapped, delays[i], conjugated[i]) for i in range(2)
    ]
    assert found.cycle_slips == 0 and np.angle(found.gain, deg=True) == pytest.approx(90, abs=3)
    assert found.gmi == pytest.approx(sbps.measure(SHAPED, sent, plain).gmi, abs=1e-6)


def four_columns(y):
    return np.ascontiguousarray(y.T).view(y.real.dtype)


@pytest.mark.parametrize("degrees", [0, 3, 90])
@pytest.mark.parametrize("laid_out", [np.transpose, four_columns, lambda y: y.view(y.real.dtype)])
def test_a_capture_may_have_any_layout(laid_out, degrees):
    y = noisy(capture(X, 5000, 77, 78), 25) * turn(degrees, degrees)
    expected = sbps.measure(SHAPED, X, y, align=True)
    for sent in X, laid_out(X):
        found = sbps.measure(SHAPED, sent, laid_out(y), align=True)
        assert found.snr_db == pytest.approx(expected.snr_db, abs=0.02)
    assert sbps.measure(SHAPED, X, y[1], align=True).delay == 78


def test_it_is_found_in_strong_noise_and_beside_its_own_delayed_copy():
    twice = np.array([X[0], np.roll(X[0], 100)])
    found = sbps.measure(SHAPED, twice, noisy(capture(twice, 20_000, 5, 5), -12), align=True)
    assert [(one.source, one.delay, one.cycle_slips) for one in found.streams] == [
        (0, 5, 0),
        (1, 5, 0),
    ]


@pytest.mark.parametrize(
    ("received", "message"),
    [
        (capture(sbps.make_symbols(SHAPED, 2048, seed=1), 70_000, 0, 0), "resembles nothing sent"),
        (capture(X[[0, 0]], 5000, 3, 9), "holds sent stream 1, as another does"),
        (np.delete(capture(X, 9000, 3, 3), 7000, 1), r"near symbol 70\d\d"),
    ],
)
def test_a_capture_of_something_else_is_refused(received, message):
    with pytest.raises(ValueError, match=message):
        sbps.measure(SHAPED, X, noisy(received, 15), align=True)


@pytest.mark.parametrize("snr_db", [3, 15, 40])
def test_cycle_slips_are_counted_and_undone(snr_db):
    clean, turns = noisy(capture(X, 20_000, 9, 9), snr_db), np.zeros((2, 20_000), int)
    for at, by in (3000, 1), (3100, -1), (9000, 2), (15_001, 1):
        turns[0, at:] += by
    found = sbps.measure(SHAPED, X, clean * 1j**turns, align=True)
    assert [one.cycle_slips for one in found.streams] == [4, 0] and "cycle slips" in str(found)
    assert found.gmi == pytest.approx(sbps.measure(SHAPED, X, clean, align=True).gmi, abs=0.01)


def test_a_slow_phase_is_followed_without_hiding_noise():
    """The estimate's own noise adds 1/128 of that of a symbol."""
    clean = noisy(capture(X, 300_000, 9, 9), 15)
    drift = np.random.default_rng(0).normal(1e-3, 2e-3, clean.shape).cumsum(axis=1)
    with pytest.raises(ValueError, match="phase_window= follows both"):
        sbps.measure(SHAPED, X, clean * np.exp(1j * drift), align=True)
    found = sbps.measure(SHAPED, X, clean * np.exp(1j * drift), align=True, phase_window=64)
    assert 0.03 < sbps.measure(SHAPED, X, clean, align=True).snr_db - found.snr_db < 0.06
    assert found.cycle_slips == 0 and not found.offset


@pytest.mark.parametrize("is_across", [False, True])
def test_the_whole_blocks_of_a_design_are_decoded(is_across):
    design = helpers.every_scheme()["pas ccdm"]
    x = sbps.make_symbols(design, 1000)
    if is_across:
        x = sbps.transmit(design, helpers.bits(31, design.k), qam=True).reshape(-1, 2).T
    found = sbps.measure(design, x, noisy(capture(x, 3000, 10, 13), 25)[::-1], align=True)
    assert found.blocks == (93 if is_across else 90) and not found.block_errors and found.ok.all()


def test_the_figures_of_a_paper():
    x = sbps.make_symbols(sbps.Constellation.qam(4), 100_000)
    found = sbps.measure(sbps.Constellation.qam(4), x, noisy(x, 8))
    assert found.evm == pytest.approx(10**-0.4, rel=0.005)
    assert erfc(10 ** (found.q_factor_db / 20) / 2**0.5) / 2 == pytest.approx(found.ber)
    assert found.q_factor_db == pytest.approx(8, abs=0.1)
    assert f"{4 * found.gmi:.4f}" in str(found) and "both polarisations" in str(found)


def test_the_net_rate_is_the_entropy_less_the_parity():
    x = sbps.make_symbols(SHAPED, 50_000)
    found = sbps.measure(SHAPED, x, noisy(x, 16))
    assert found.net_rate_gbps(64e9, 0.2) == pytest.approx(2 * 64 * (5.2 - 6 / 6), rel=1e-3)
    assert found.net_rate_gbps(64e9) == pytest.approx(4 * 64 * found.gmi)
    with pytest.warns(UserWarning, match="so the net rate is 0"):
        assert found.net_rate_gbps(64e9, 1 / found.ngmi - 1.001) == 0
    with pytest.raises(ValueError, match=r"such as 0\.2 for 20%"):
        found.net_rate_gbps(64e9, 20)


def test_the_picture_holds_the_received_density():
    found = sbps.measure(SHAPED, X, 0.01j * noisy(X, 40))
    (mesh,) = sbps.plots.plot_constellation(found).collections
    edges, density = mesh.get_coordinates()[0, :, 0], mesh.get_array()
    centres = (edges[1:] + edges[:-1]) / 2
    assert np.average(centres**2, weights=density.sum(axis=0)) == pytest.approx(0.5, rel=0.05)
