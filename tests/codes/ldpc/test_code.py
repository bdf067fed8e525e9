import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import sbps_sionna as sbps
from tests.abc.mine import accumulating_matrix, alist_lines, random_matrix
from tests.helpers import SIGMAS, bits, noisy

MATRIX = random_matrix(6, 12)
LINES = alist_lines(MATRIX)


def rank(matrix):
    basis = []
    for row in matrix:
        number = int("".join(map(str, row)), 2)
        for other in basis:
            number = min(number, number ^ other)
        basis += [number] * bool(number)
    return len(basis)


def plain_propagation(matrix, logits, rounds):
    """Exact flooding, one block at a time, which stops once every check holds."""
    messages, beliefs = np.zeros(matrix.shape), -logits
    for _ in range(rounds):
        if not (matrix @ (beliefs < 0) % 2).any():
            break
        halves = np.where(matrix, np.tanh(np.clip(beliefs - messages, -20, 20) / 2), 1)
        others = np.clip(halves.prod(axis=1, keepdims=True) / halves, -1 + 1e-9, 1 - 1e-9)
        messages = 2 * np.arctanh(others) * matrix
        beliefs = -logits + messages.sum(axis=0)
    return beliefs < 0


@given(st.integers(1, 30), st.integers(1, 25), st.floats(0.05, 0.6), st.integers(0, 99))
def test_any_matrix_gives_its_whole_code_in_systematic_form(checks, spare, density, seed):
    matrix = (np.random.default_rng(seed).random((checks, checks + spare)) < density).astype(int)
    matrix[0, 0], matrix[-1] = 1, matrix[0] ^ matrix[checks // 2] | (checks == 1)
    if not matrix.any():
        matrix[0, 0] = 1
    code = sbps.LdpcCode(matrix)
    payload = bits(20, code.k)
    words = code.encode_rows(payload)
    assert code.k == matrix.shape[1] - rank(matrix)
    assert not (words @ matrix.T % 2).any()
    np.testing.assert_array_equal(words[:, code.systematic], payload)
    decided, ok = code.decode_rows(np.inf * (2.0 * words - 1))
    assert ok.all() and (decided == payload).all()


def test_the_decoder_against_plain_propagation_and_in_any_batch():
    matrix = random_matrix(60, 120).toarray().astype(int)
    code = sbps.LdpcCode(matrix, 20)
    payload = bits(300, code.k)
    logits = 2 * 10**0.2 * noisy(2.0 * code.encode_rows(payload) - 1, 2)
    decided, ok = code.decode_rows(logits)
    plain = np.array([plain_propagation(matrix, row, 20) for row in logits.astype(float)])
    ours, theirs = ((d != payload).any(axis=1) for d in (decided, plain[:, code.systematic]))
    assert 0.05 < theirs.mean() < 0.7 and (ours != theirs).sum() <= 0.2 * theirs.sum()
    assert ours.sum() - theirs.sum() <= SIGMAS * np.sqrt((ours != theirs).sum())
    assert (ok != ~(plain @ matrix.T % 2).any(axis=1)).mean() < 0.05
    np.testing.assert_array_equal(decided[7:40], code.decode_rows(logits[7:40])[0])


@pytest.mark.parametrize("make", [accumulating_matrix, random_matrix])
def test_the_length_of_dvb_s2(make, tmp_path):
    matrix = make(16_200, 64_800)
    (tmp_path / "code.alist").write_text("\n".join(alist_lines(matrix)))
    code = sbps.LdpcCode.from_alist(tmp_path / "code.alist")
    words = code.encode_rows(bits(2, code.k))
    assert code.k == 48_600 and not (matrix @ words.T.astype(int) % 2).any()
    assert (code.decode_rows(6.3 * noisy(2.0 * words - 1, 5))[0] == bits(2, code.k)).all()


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(alist_lines(MATRIX, padded=False)) + "\n",
        "\ufeff" + "\r\n\r\n".join(LINES).replace(" ", "\t"),
        "My code, rate 1/2\n# from a paper\n" + " \n".join(LINES).replace(" ", ", "),
        "\n".join([*LINES[:2], *LINES[2].split(" ", 3), *LINES[3:]]),
    ],
)
def test_an_alist_file_as_people_save_it(text, tmp_path):
    for encoding in ("utf-8", "utf-16-le"):
        (tmp_path / "code.alist").write_bytes(text.encode(encoding))
        code = sbps.LdpcCode.from_alist(tmp_path / "code.alist")
        assert code.get_config() == sbps.LdpcCode(MATRIX.toarray().tolist()).get_config()


def with_line(number, text):
    return [*LINES[: number - 1], text, *LINES[number:]]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "line 1: expected 2 numbers, the columns and the rows; got 0"),
        (with_line(1, "999999999 5"), "line 1: .*at most 1048576; got 999999999"),
        (with_line(2, "3"), "line 3: expected 2 numbers"),
        (with_line(3, LINES[2] + " 3"), "line 3: expected 12 numbers, the column degrees; got 13"),
        (with_line(4, "1 1 1 1 1 1"), "line 4: the row degrees must add up to"),
        (with_line(6, "1 2 x"), "line 6: expected whole numbers; got 'x'"),
        (with_line(6, "1 2 -3"), "line 6: expected whole numbers; got '-3'"),
        (with_line(6, "1 2 7"), "line 6: column 2 must list .* from 1 to 6; got"),
        (with_line(6, "1 1 1"), "line 6: column 2 must list"),
        ([*LINES[:16], LINES[17], LINES[16], *LINES[18:]], "line 17: row 1 must list"),
        (LINES[:10], "ends before the list of column 7"),
        ([*LINES, "1 2"], "line 23: expected the end of the file"),
        (["1000000 9", "9 9", "9 " * 10**6], "line 3: the matrix may have 4194304 ones"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_alist_file_is_refused_by_line(lines, message, tmp_path):
    (tmp_path / "code.alist").write_text("\n".join(lines))
    with pytest.raises(ValueError, match=f"code.alist is not a usable alist file: .*{message}"):
        sbps.LdpcCode.from_alist(tmp_path / "code.alist")


def test_an_oversized_alist_file(tmp_path):
    with (tmp_path / "code.alist").open("wb") as file:
        file.truncate(2**30)
    with pytest.raises(ValueError, match="larger than 64 MiB"):
        sbps.LdpcCode.from_alist(tmp_path / "code.alist")


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("code.alist", "use LdpcCode.from_alist"),
        ([1, 0, 1], r"got shape \(3,\)"),
        ([[1, 2, 0]], "0 or 1; got 2"),
        ([[1, np.nan, 0]], "0 or 1; got nan"),
        (np.zeros((2, 4)), "only zeros"),
        (random_matrix(30, 60).T, "transposed"),
        (sparse.eye_array(3, 2**21), "may have 1048576 rows and columns"),
    ],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(ValueError, match=message):
        sbps.LdpcCode(matrix)
