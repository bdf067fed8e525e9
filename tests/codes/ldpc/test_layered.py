"""The layered LDPC decoders against a plain form of their rule, and against flooding."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import sbps_sionna as sbps
from sbps_sionna._codes.ldpc.nr import NrLdpcCode
from tests import helpers
from tests.abc.mine import random_matrix
from tests.helpers import SIGMAS, bits, noisy


def soft_xor(a, b, scale):
    def eighths(x):
        x = np.minimum(x, 31) // 2
        return np.rint(8 * scale * np.log1p(np.exp(-(2 * x + 0.5) / scale))) * (x < 15)

    return np.maximum(np.minimum(a, b) - (eighths(abs(a - b)) - eighths(a + b) + 4) // 8, 0)


def checks_in_order(code):
    """The 5G code's start with those rows that have the fewest unsent bits."""
    graph = code.graph
    matrix = sparse.csr_array((np.ones(len(graph.rows), int), (graph.rows, graph.columns)))
    checks = np.split(matrix.indices, matrix.indptr[1:-1])
    if isinstance(code, NrLdpcCode):
        checks.sort(key=lambda columns: (sum(columns < code.unsent), len(columns)))
    return matrix, checks


def plain_layered(code, logits, rounds):
    """One check after another, for all blocks at once. Gives the bits and whether checks hold."""
    matrix = checks_in_order(code)[0]
    if isinstance(code, NrLdpcCode):  # the last row runs whole, with 0 for its unsent parity
        more = -code.parity % (code.unsent // 2)
        code = replace(code, n=code.n + more, given_graph=code.base_graph)
        logits = np.pad(logits, ((0, 0), (0, more)))
    graph, checks = code.graph, checks_in_order(code)[1]
    beliefs, scale = np.zeros((graph.shape[1], len(logits))), np.full(len(logits), 6.0)
    beliefs[graph.sent] = -(np.sign(logits) * np.floor(abs(logits) * 6 + 0.5).clip(1, 127)).T
    beliefs[graph.zeros] = 127
    messages, decided, ok = [0] * len(checks), beliefs < 0, np.zeros(len(logits), bool)
    for _ in range(rounds):
        shrink = 1 + (((abs(beliefs) < 24).mean(axis=0) < 0.05) & (scale > 1.5))
        beliefs, *messages = (np.rint(values / shrink) for values in (beliefs, *messages))
        scale = scale / shrink
        for i, columns in enumerate(checks):
            values = (beliefs[columns] - messages[i]).clip(-128, 127)
            least, second, third = np.sort([*abs(values), *np.full((2, len(ok)), 255)], 0)[:3]
            if isinstance(code, NrLdpcCode):
                lowering = np.rint(0.094 * scale * np.clip(len(columns) - 3, 0, 8))
            else:
                above = np.clip(abs(values) - third, 0, 31) // 2
                total = (np.rint(32 * np.exp(-2 * above / scale)) * (above < 15)).sum(axis=0)
                lowering = np.rint(
                    0.7 * scale * np.log1p((np.clip(total - 96, 0, 127) // 8 + 0.5) / 4)
                )
            others = soft_xor(second, np.maximum(third - lowering, 0), scale)
            size = np.where(abs(values) == least, others, soft_xor(others, least, scale))
            signs = np.where(values < 0, -1, 1)
            size = np.minimum(size, np.interp(scale, [1.5, 3, 6], [20, 30, 40]))
            beliefs[columns] = (values + size * signs * signs.prod(0)).clip(-128, 127)
            messages[i] = beliefs[columns] - values
        decided[:, ~ok] = beliefs[:, ~ok] < 0
        ok |= ~(matrix @ decided[: matrix.shape[1]] % 2).any(axis=0)
    return decided[graph.information].T, ok


def channel_logits(code, blocks, snr_db):
    payload = bits(blocks, code.k)
    return payload, 2 * 10 ** (snr_db / 10) * noisy(2.0 * code.encode_rows(payload) - 1, snr_db)


def nr_code(k, n):
    return lambda decoder, rounds=30: NrLdpcCode(k, n, rounds, decoder)


def own_code(decoder, rounds=30):
    return sbps.LdpcCode(random_matrix(150, 300), rounds).with_decoder(decoder)


def standard_code(*key):
    return lambda decoder, rounds=30: sbps.LdpcCode.standard(*key, rounds).with_decoder(decoder)


# Lifting sizes of 4, 20, 32, 44 and 72: less than a vector, exactly one, and some more.
CODES = [
    (nr_code(24, 40), 4),
    (nr_code(424, 512), 5.2),
    (nr_code(256, 800), -1),
    (nr_code(950, 1100), 5.8),
    (nr_code(700, 1400), 1.2),
    (own_code, 1.5),
    (standard_code("wifi", 648, "5/6"), 5.4),
]


@pytest.mark.parametrize(("make", "snr_db"), CODES)
def test_bit_for_bit_against_the_plain_rule(make, snr_db):
    code = make("layered", 8)
    logits = channel_logits(code, 70, snr_db)[1]
    logits[3, ::9], logits[4, ::2], logits[5] = 0, logits[4, ::2] * np.inf, logits[5] * 1e-3
    decided, ok = code.decode_rows(logits)
    plain, plain_ok = plain_layered(code, logits, 8)
    assert 0 < ok.sum() < len(ok)
    np.testing.assert_array_equal(ok, plain_ok)
    np.testing.assert_array_equal(decided, plain)
    np.testing.assert_array_equal(code.decode_rows(logits[9:10])[0], decided[9:10])


@pytest.mark.parametrize(("make", "snr_db"), CODES)
def test_no_worse_than_flooding_on_the_same_noise(make, snr_db):
    payload, logits = channel_logits(make("flooding"), 2000, snr_db)
    new, old = (
        (make(name).decode_rows(logits)[0] != payload).any(1) for name in ("layered", "flooding")
    )
    assert old.sum() > 50 and new.sum() - old.sum() <= SIGMAS * np.sqrt((new != old).sum())


def test_the_decoder_is_a_field_of_the_design():
    request = {"rate": 2, "n": 64, "bler": 0.2, "scheme": "ldpc", "p": [0.5]}
    new, old = (sbps.design_link(8, decoder=name, **request) for name in (None, "flooding"))
    assert new.to_dict()["decoder"] == "layered" and "decoder" not in old.to_dict()
    assert new.id != old.id and sbps.LinkDesign.from_dict(new.to_dict()) == new
    payload = helpers.bits(3, new.k)
    np.testing.assert_array_equal(sbps.transmit(new, payload), sbps.transmit(old, payload))
    own = sbps.design_link(4, code=own_code("flooding"), scheme="ldpc", p=[0.5], bler=0.2)
    assert own._scheme.chain.frame.segments[0].code.decoder == "layered"
    with pytest.raises(ValueError, match="'flooding', 'layered'; got 'min-sum'"):
        sbps.design_link(8, decoder="min-sum", **request)
    with pytest.raises(ValueError, match="decoder is for LDPC codes"):
        sbps.design_link(8, rate=2, decoder="layered")


def test_sure_bits_do_not_coarsen_the_steps_of_the_others():
    # As on a large constellation, a third of the bits are as good as known from the start.
    payload, logits = channel_logits(make := NrLdpcCode(700, 1400, 30, "layered"), 4000, -1.5)
    logits[:, ::3] = 80.0 * make.encode_rows(payload)[:, ::3] - 40
    exact = NrLdpcCode(700, 1400, 30, "flooding")
    new, old = ((code.decode_rows(logits)[0] != payload).any(1) for code in (make, exact))
    assert 50 < new.sum() < old.sum()


@pytest.mark.parametrize("decoder", ["layered", "flooding"])
def test_a_check_on_one_bit_forces_it_to_zero(decoder):
    code = sbps.LdpcCode([[1, 0, 0], [0, 1, 1]]).with_decoder(decoder)
    decided, ok = code.decode_rows(np.float32([[1, 5, 5]]))
    assert (decided.tolist(), ok.tolist()) == ([[1]], [True])


@pytest.mark.long
def test_a_nearly_decoded_block_does_not_fall_apart():
    """In the error floor, where flooding leaves a few wrong bits in one block of 20,000."""
    design = sbps.design_link(16, rate=2.9, p=[0.07, 0.29], scheme="ldpc")
    (point,) = sbps.simulate(design, 19.5, max_errors=None, max_blocks=500_000)
    expected = point.blocks / 20_000
    assert point.block_errors < expected + SIGMAS * np.sqrt(expected)
