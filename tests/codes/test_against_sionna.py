import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.fec.polar import Polar5GDecoder, Polar5GEncoder, PolarSCDecoder

import sbps_sionna as sbps
from sbps_sionna._codes.ldpc import nr as ldpc
from sbps_sionna._codes.polar import nr as polar_5g
from sbps_sionna.layers.ops.level_codes import successive
from tests.helpers import SIGMAS, bits, noisy


def assert_no_worse(ours, theirs, payload):
    """McNemar's test on the blocks that only one decoder gets wrong; both see the same noise."""
    ours, theirs = ((decided != payload).any(axis=1) for decided in (ours, np.asarray(theirs)))
    assert 0.05 < theirs.mean() < 0.7
    assert (ours != theirs).sum() <= 0.2 * theirs.sum()
    assert ours.sum() - theirs.sum() <= SIGMAS * np.sqrt((ours != theirs).sum())


@given(st.integers(18, 1088), st.floats(0, 1))
@example(18, 0)
@example(1024, 0)
@example(1024, 0.008)
@example(1088, 1)
@example(577, 0.2)
@example(800, 0.3)
@example(800, 0.9)
@example(33, 0.1)
def test_polar_encoder(n, share):
    k = 12 + int(share * (polar_5g.max_k(n) - 12))
    assume(not polar_5g.has_dead_channel(k, n))
    payload = bits(17, k)
    np.testing.assert_array_equal(
        sbps.PolarCode(k, n).encode(payload), Polar5GEncoder(k, n)(payload.astype("f"))
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("k", "n", "snr_db", "kind", "size"),
    [(40, 100, 0, "hybSCL", 8), (80, 110, 4, "hybSCL", 4), (30, 140, -2.5, "SC", 1)],
)
def test_polar_decoders(k, n, snr_db, kind, size):
    code, payload = sbps.PolarCode(k, n), bits(300, k)
    logits = 2 * 10 ** (snr_db / 10) * noisy(2.0 * code.encode(payload) - 1, snr_db)
    theirs = Polar5GDecoder(Polar5GEncoder(k, n), kind, size)(logits)
    assert_no_worse(code.decode(logits, size), theirs, payload)


@pytest.mark.parametrize(
    ("k", "n"),
    [
        (24, 90),
        (100, 110),
        (250, 900),
        (600, 1000),
        (700, 900),
        (3392, 4096),
        (3830, 10900),
        (8448, 9200),
    ],
)
def test_ldpc_encoder(k, n):
    code, payload = ldpc.NrLdpcCode(k, n), bits(3, k)
    assert ldpc.exists(k, n)
    word = code.encode_rows(payload)
    np.testing.assert_array_equal(word, LDPC5GEncoder(k, n)(payload.astype("f")))
    np.testing.assert_array_equal(
        code.decode_rows(np.float32(9) * word - np.float32(4.5))[0], payload
    )


@pytest.mark.long
@pytest.mark.parametrize(("k", "n", "snr_db"), [(200, 400, 1.2), (660, 800, 5.1)])
def test_ldpc_decoder(k, n, snr_db):
    encoder, payload = LDPC5GEncoder(k, n), bits(400, k)
    logits = 2 * 10 ** (snr_db / 10) * noisy(2.0 * encoder(payload.astype("f")).numpy() - 1, snr_db)
    assert_no_worse(
        ldpc.NrLdpcCode(k, n).decode_rows(logits)[0],
        LDPC5GDecoder(encoder, num_iter=30)(logits),
        payload,
    )


def test_the_sionna_engines_first_pass_is_sionnas_sc():
    encoder = Polar5GEncoder(40, 128)
    logits = 1.6 * noisy(-np.ones((300, 128)), -1)
    is_free = np.isin(np.arange(128), encoder.info_pos)
    ours = successive(-logits.astype(float), is_free)[0][:, is_free]
    assert 0.1 < ours.any(axis=1).mean() < 0.9
    np.testing.assert_array_equal(ours, PolarSCDecoder(encoder.frozen_pos, 128)(logits))
