"""A damaged file is read or refused with a ValueError, and never ends in another exception."""

import contextlib
import io
import random

import numpy as np
import pytest
from scipy.io import savemat

from sbps_sionna._codes.ldpc import alist
from sbps_sionna._files.captures import read_symbols
from sbps_sionna._files.published import read_curves
from sbps_sionna._files.results.storage import read_rows
from tests import helpers
from tests.files.test_captures import RX, cells, save_7_3
from tests.files.test_published import BOTH_RATES, OTHER, PLAIN, aff3ct

SNIPPETS = [
    *(bytes([byte]) for byte in b",;|\t \n\r\"'#%-+.e0j()\0\x0c\x1a\xff"),
    *(b"nan", b"inf", b"1e999", b"1e39", b"9" * 30, b"\n\n", b",,", b"dB", b"\xff\xfe"),
    *(text.encode() for text in ("\N{MINUS SIGN}", "²", "\N{ARABIC-INDIC DIGIT THREE}", "\u2028")),
]


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        match rng.randrange(8):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + rng.randrange(30)]
            case 2:
                data[at:at] = data[other : other + rng.randrange(60)]
            case 3:
                data[at : at + 1] = rng.randbytes(1)
            case _:
                data[at : at + rng.randrange(2)] = rng.choice(SNIPPETS)
    return bytes(data)


def saved(save, *args, **variables):
    save(file := io.BytesIO(), *args, **variables)
    return [file.getvalue()]


def texts(*ones):
    return [text.encode() for text in ones] + [ones[0].encode("utf-16")]


def capture(path):
    assert isinstance(read_symbols(path, "received"), np.ndarray)


def curves(path):
    for picked in ([], ["1", "2"]):
        with contextlib.suppress(ValueError):
            for snrs, rates in read_curves(path, picked, "t", "snr", "bler").values():
                assert np.isfinite(snrs).all() and ((rates >= 0) & (rates <= 1)).all()


def lines(layout):
    return "".join(layout.format(i, one.real, one.imag) for i, one in enumerate(RX[0, :6]))


VARIABLES = {"rx": cells(*RX), "lab": {"note": "some text", "tx": RX[0].real}}
READERS = {
    "capture.csv": (
        capture,
        texts(
            "Points,6\n\nTime (s),Q,I\n" + lines("{0},{2},{1}\r\n"),
            "Re;Im\nV;V\n" + lines('"{1}";"{2}"\n').replace(".", ","),
            lines(" ({1}{2:+}j)  {1}{2:+}i\n"),
            2 * lines("{1} ") + "\n" + 2 * lines("{2} "),
        ),
    ),
    "capture.npy": (capture, saved(np.save, RX[0, :8])),
    "capture.npz": (capture, saved(np.savez, rx=RX[0, :8]) + saved(np.savez_compressed, rx=RX)),
    "version-7.3.mat": (capture, saved(save_7_3, VARIABLES)),
    "curve.txt": (
        curves,
        texts(
            f"scheme\nSNR (linear),BLER (%)\n{PLAIN}\nother\n{OTHER}",
            aff3ct("PAM"),
            *BOTH_RATES.values(),
        ),
    ),
    "code.alist": (alist.read, texts("4 2\n2 3\n1 2 1 1\n3 2\n1 0\n1 2\n1 0\n2 0\n1 2 3\n2 4 0\n")),
    "results.csv": (read_rows, [(helpers.DATA / "version-1" / "results.csv").read_bytes()[:900]]),
}


@pytest.mark.filterwarnings("ignore:.*unfinished line", "ignore:.*created on Python 2")
@pytest.mark.parametrize("name", READERS)
def test_damage_gives_no_traceback(name, tmp_path):
    (read, samples), path, rng = READERS[name], tmp_path / name, random.Random(0)
    for sample in samples:
        path.write_bytes(sample)
        read(path)
    for _ in range(150):
        path.write_bytes(damaged(rng.choice(samples), rng))
        with contextlib.suppress(ValueError):
            read(path)


@pytest.mark.parametrize("is_compressed", [False, True])
def test_an_older_matlab_file_cut_anywhere_is_refused_or_whole(is_compressed, tmp_path):
    """Only cuts: wrong bytes inside such a file can crash SciPy's compiled reader."""
    (data,), path = saved(savemat, VARIABLES, do_compression=is_compressed), tmp_path / "c.mat"
    for size in range(0, len(data), 5):
        path.write_bytes(data[:size])
        with contextlib.suppress(ValueError):
            assert np.array_equal(read_symbols(path, "received"), RX)
