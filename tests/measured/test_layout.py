"""Streams, I and Q, offsets and blocks, in the layouts that instruments and programs give them."""

import json

import numpy as np
import pytest
from scipy.io import savemat

import sbps_sionna as sbps
from sbps_sionna.cli import main
from tests import helpers
from tests.measured.records import QAM16, noisy, qam16, snr_db, turn

X = qam16(2, 2000)
CLEAN = noisy(X, 15)
Y = CLEAN * turn(17, 110) * [[1], [0.5]]


def parts(values, axis):
    return np.stack([values.real, values.imag], axis)


ONE_STREAM = {
    "complex": lambda v: v,
    "a row": lambda v: v[None],
    "rows of I and Q": lambda v: parts(v, 0),
    "columns of I and Q": lambda v: parts(v, 1),
    "interleaved": lambda v: parts(v, 1).ravel(),
    "all I, then all Q": lambda v: parts(v, 0).ravel(),
    "blocks": lambda v: v.reshape(40, 50),
    "blocks in columns": lambda v: v.reshape(40, 50).T,
    "interleaved blocks": lambda v: parts(v, 1).reshape(40, 100),
}
TWO_STREAMS = {
    "rows": lambda v: v,
    "columns": lambda v: v.T,
    "in turn": lambda v: v.T.ravel(),
    "XI XQ YI YQ": lambda v: parts(v, 1).reshape(4, -1),
    "the same in columns": lambda v: parts(v, 1).reshape(4, -1).T,
    "the same in turn": lambda v: parts(v, 1).reshape(4, -1).T.ravel(),
    "XI YI XQ YQ": lambda v: parts(v, 0).reshape(4, -1),
    "parts first": lambda v: parts(v, 0),
    "parts second": lambda v: parts(v, 1),
    "parts last": lambda v: parts(v, 2),
    "interleaved rows": lambda v: parts(v, 2).reshape(2, -1),
    "blocks": lambda v: v.reshape(2, 40, 50),
    "blocks in columns": lambda v: v.reshape(2, 40, 50).T,
}


@pytest.mark.long
@pytest.mark.parametrize("degrees", [5, 17, 90, 200])
@pytest.mark.parametrize("name", ONE_STREAM)
def test_one_stream_in_any_layout(name, degrees):
    x, y, laid_out = X[0], CLEAN[0] * turn(degrees)[0], ONE_STREAM[name]
    for sent, received in ((laid_out(x), laid_out(y)), (x, laid_out(y)), (laid_out(x), y)):
        found = sbps.measure(QAM16, sent, received)
        assert (found.symbols, len(found.streams)) == (2000, 1)
        assert found.snr_db == pytest.approx(snr_db(x, y), abs=1e-4)


@pytest.mark.parametrize("name", TWO_STREAMS)
def test_two_streams_in_any_layout(name):
    laid_out, each = TWO_STREAMS[name], [snr_db(*pair) for pair in zip(X, Y, strict=True)]
    for sent, received in ((laid_out(X), laid_out(Y)), (X, laid_out(Y)), (laid_out(X), Y)):
        found = sbps.measure(QAM16, sent, received)
        assert [one.snr_db for one in found.streams] == pytest.approx(each, abs=1e-4)
        assert (found.symbols, found.snr_db) == (4000, pytest.approx(snr_db(X, Y), abs=1e-4))


def test_each_stream_has_its_own_noise_and_scale():
    x = qam16(6, 1000) * np.arange(1, 7)[:, None]
    y = np.array([noisy(row, 8 + 2 * i, i) for i, row in enumerate(x)]) * turn(*range(0, 60, 10))
    found, alone = sbps.measure(QAM16, x, y), list(map(sbps.measure, [QAM16] * 6, x, y))
    assert [str(one) for one in found.streams] == [str(one) for one in alone]
    for name in ("achievable_rate", "mutual_information", "gmi", "ngmi", "ber"):
        assert getattr(found, name) == pytest.approx(np.mean([getattr(a, name) for a in alone]))
    assert "6000 symbols in 6 streams" in str(found) and f"{alone[5].snr_db:.3f}" in str(found)


def test_two_real_rows_with_gains_far_apart_are_streams():
    found = sbps.measure(QAM16, X.real, CLEAN.real * [[1], [-0.5]])
    assert (len(found.streams), found.snr_db) == (2, pytest.approx(snr_db(X.real, CLEAN.real)))


def test_an_imbalance_of_i_and_q_is_noise_in_every_layout():
    y = noisy(X[0], 30)
    y.imag *= 1.05
    assert sbps.measure(QAM16, parts(X[0], 0), parts(y, 0)).snr_db == pytest.approx(snr_db(X[0], y))


@pytest.mark.parametrize("taps", [[0, 1, 0.2], [-0.15, 1, 0.15], [0, 1, 0]])
def test_real_symbols_that_interfere_are_not_taken_for_i_and_q(taps):
    x = X.real.ravel()
    y = np.convolve(noisy(x, 25), taps, "same")
    found = sbps.measure(QAM16, x, y)
    assert (found.symbols, found.snr_db) == (4000, pytest.approx(snr_db(x, y), abs=1e-4))


@pytest.mark.parametrize(
    ("dtype", "zero", "step"), [("u1", 128, 22), ("u2", 2048, 300), ("u2", 2**15, 99), ("f", 5, 1)]
)
@pytest.mark.parametrize("name", ["rows of I and Q", "interleaved", "interleaved blocks"])
def test_offset_binary(name, dtype, zero, step):
    codes = (ONE_STREAM[name](Y[0]) * step + zero + 0.5).astype(dtype)
    found = sbps.measure(QAM16, ONE_STREAM[name](X[0]), codes)
    assert found.snr_db == pytest.approx(snr_db(X[0], Y[0]), abs=0.02)
    assert abs(found.offset - zero * (1 + 1j)) < step and "offset taken off" in str(found)


def test_a_small_offset_is_noise():
    found = sbps.measure(QAM16, X[0], Y[0] + 0.5)
    assert (found.offset, found.snr_db) == (0, pytest.approx(snr_db(X[0], Y[0] + 0.5)))


SIGNED = (parts(Y[0], 1) * 3000).astype(np.int16)


@pytest.mark.parametrize(
    ("sent", "received", "message"),
    [
        (parts(X[0], 1) + 3, Y[0], "got 0 to 6. Take the offset off offset-binary"),
        (X[0], SIGNED.view(np.uint16), "wraps around the ends of uint16"),
        (X[0], SIGNED ^ np.int16(-(2**15)), "wraps around the ends of int16"),
        (X, [Y[0], Y[1, 1:]], "received must hold streams or blocks that are equally long"),
        (X[0], Y, r"got 2000 and 4000 symbols, in the shapes \(2000,\) and \(2, 2000\)"),
        (X, np.where(np.arange(2000) == 6, np.inf, Y), r"at \(1, 7\), from 1, and 2 such"),
    ],
)
def test_refusals(sent, received, message):
    with pytest.raises(ValueError, match=message):
        sbps.measure(QAM16, sent, received)


@pytest.mark.parametrize("name", ["rows", "columns", "XI XQ YI YQ", "parts last"])
def test_files_give_what_arrays_give(name, tmp_path, capsys):
    arrays = {"tx": TWO_STREAMS[name](X), "rx": TWO_STREAMS[name](Y)}
    np.savez(tmp_path / "a.npz", **arrays)
    savemat(tmp_path / "a.mat", arrays)
    expected = json.loads(json.dumps(sbps.measure(QAM16, *arrays.values()).to_dict()))
    for file in ("a.npz", "a.mat"):
        assert main(["measure", str(tmp_path / file), "--order", "4", "--json"]) == 0
        assert json.loads(capsys.readouterr().out) == expected
    assert len(expected["streams"]) == 2


def as_qam(values):
    return np.ascontiguousarray(values, float).view(complex)


BLOCKS = {
    "rows": lambda v: v,
    "columns": lambda v: v.T,
    "QAM in columns": lambda v: as_qam(v).T,
    "polarisations": lambda v: as_qam(v).reshape(2, -1),
    "polarisations of blocks in columns": lambda v: as_qam(v).reshape(2, len(v) // 2, -1).T,
    "blocks across polarisations": lambda v: as_qam(v).reshape(-1, 2),
    "rows of I and Q": lambda v: v.reshape(-1, 2).T,
    "I and Q with blocks of their own": lambda v: [1, 1j] @ v.reshape(2, -1),
}


@pytest.mark.long
@pytest.mark.parametrize("blocks", [2, 6, 32, 64, 200])
@pytest.mark.parametrize("name", BLOCKS)
def test_blocks_are_decoded_in_any_layout(name, blocks):
    design = helpers.every_scheme()["pas ess" if blocks < 10 else "ldpc"]
    bits = helpers.bits(blocks, design.k)
    x = sbps.transmit(design, bits, qam=False)
    found = sbps.measure(design, BLOCKS[name](x), -2 * BLOCKS[name](noisy(x, 30)))
    assert (found.blocks, found.block_errors) == (blocks, 0)
    np.testing.assert_array_equal(found.bits, bits)


def test_each_polarisation_counts_its_own_blocks():
    design = helpers.every_scheme()["ldpc"]
    x = sbps.transmit(design, helpers.bits(2, 20, design.k), qam=True).reshape(2, -1)[:, :-5]
    y = np.array([noisy(x[0], 30), noisy(x[1], 10)]) * turn(0, 70)
    found = sbps.measure(design, x, y)
    assert [(one.blocks, one.block_errors) for one in found.streams] == [(19, 0), (19, 19)]
    assert (found.blocks, found.block_errors) == (38, 19)
    x[1, 320:], y[1, 320:] = -x[1, 320:].conj(), -y[1, 320:].conj() * turn(140)[0]
    with pytest.raises(ValueError, match=r"sent stream 2 must be blocks .* block 11 is none"):
        sbps.measure(design, x, y)
