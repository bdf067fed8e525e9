"""Records that do not line up are refused, with the stream, the cause and the place."""

import re

import numpy as np
import pytest

import sbps_sionna as sbps
from tests.measured.records import QAM16, noisy, qam16, snr_db, turn

X = qam16(2, 2000)
Y = noisy(X, 15) * turn(30, 100)


def refusal(sent, received):
    with pytest.raises(ValueError, match="must line up") as error:
        sbps.measure(QAM16, sent, received)
    return str(error.value)


def place(message):
    return int(re.search(r"near symbol (\d+)", message)[1])


def interleaved(values):
    return np.ascontiguousarray(values).view(float)


def four_rows(values):
    return np.stack([values.real, values.imag], 1).reshape(4, -1)


@pytest.mark.parametrize("laid_out", [np.asarray, np.transpose, interleaved, four_rows])
@pytest.mark.parametrize(
    ("received", "message"),
    [
        (Y[::-1], "stream 1 is swapped: it holds sent stream 2; received stream 2 is swapped"),
        ([Y[0], np.roll(Y[1], 7)], "symbol; received stream 2 is 7 symbols late$"),
        (np.roll(Y, -3, 1), "stream 1 is 3 symbols early; received stream 2 is 3 symbols early$"),
        ([Y[0].conj(), Y[1]], "symbol; received stream 1 is conjugated"),
        ([Y[0], Y[0]], "symbol; received stream 2 is swapped: it holds sent stream 1$"),
        ([Y[0], Y[1, ::-1]], "symbol; received stream 2 resembles nothing sent"),
        (np.roll(Y[::-1], 1, 1).conj(), "sent stream 1, and is 1 symbol late, and is conjugated"),
    ],
)
def test_a_fault_is_named_by_stream_and_in_symbols(received, message, laid_out):
    assert re.search(message, refusal(laid_out(X), laid_out(np.array(received))))


def test_rows_of_i_and_q_are_not_taken_for_real_streams_when_they_are_conjugated():
    received = (noisy(X, 30) * turn(5, 8)).conj()
    assert "stream 2 is conjugated" in refusal(four_rows(X), four_rows(received))


def test_a_delay_is_counted_in_the_order_of_time():
    late = np.roll(Y[0], 3)
    assert "is 3 symbols late" in refusal(interleaved(X[0]), interleaved(late))
    rows = X[0].reshape(40, 50), late.reshape(40, 50)
    assert "is 3 symbols late (counted row by row)" in refusal(*rows)
    assert "is 3 symbols late (counted column by column)" in refusal(rows[0].T, rows[1].T)


def slipped(y, start, degrees, stop=None):
    y = y.copy()
    y[start:stop] *= turn(degrees)[0]
    return y


@pytest.mark.parametrize("snr", [0, 15, 200])
@pytest.mark.parametrize("degrees", [90, 180, -90])
@pytest.mark.parametrize("start", [150, 1000, 1777])
def test_a_cycle_slip_is_found(start, degrees, snr):
    message = refusal(X[0], slipped(noisy(X[0], snr), start, degrees))
    assert place(message) == pytest.approx(start + 1, abs=2 if snr else 15)
    found = int(re.search(r"turns by (-?\d+) degrees: a cycle slip", message)[1])
    assert abs(turn(found) - turn(degrees)) < 0.3


@pytest.mark.parametrize(("start", "stop"), [(1988, None), (700, 720), (500, 1500)])
def test_so_is_one_at_the_end_or_one_that_slips_back(start, stop):
    assert place(refusal(X[0], slipped(Y[0], start, 90, stop))) == pytest.approx(start + 1, abs=2)


def test_a_slip_is_found_in_any_layout():
    y = np.array([Y[0], slipped(Y[1], 1000, 90)])
    for laid_out in (np.transpose, interleaved, four_rows, lambda v: v.reshape(2, 20, 100).T):
        message = refusal(laid_out(X), laid_out(y))
        assert "near symbol 1001 the phase of received stream 2" in message


STEPS = np.arange(2000)


@pytest.mark.parametrize(
    ("received", "message"),
    [
        (np.r_[Y[0, :200], Y[0, 201:], 0], r"symbol (19|20)\d .* after it, received is 1 symbol e"),
        (Y[0] * (STEPS < 1500), "near symbol 150[01] the gain of received jumps, or the signal"),
        (Y[0] * (1 + 2 * (STEPS >= 1900)), "near symbol 1901 the gain of received jumps"),
        (np.r_[Y[1, :300], Y[0, 300:]], r"near symbol (29|30)\d .* lost before it"),
        (Y[0] * np.exp(0.01j * STEPS), "a frequency offset"),
        (Y[0] * 1j ** (STEPS // 500), "a cycle slip"),
    ],
)
def test_other_breaks(received, message):
    assert re.search(message, refusal(X[0], received))


def test_polarisations_that_swap_midway():
    message = refusal(X, np.hstack([Y[:, :1200], Y[::-1, 1200:]]))
    assert "after it, received stream 1 is swapped" in message


def test_a_drifting_phase_is_noise():
    y = Y[0] * np.exp(1j * np.linspace(-0.5, 0.5, 2000))
    assert sbps.measure(QAM16, X[0], y).snr_db == pytest.approx(snr_db(X[0], y), abs=1e-4)
