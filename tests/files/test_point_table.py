"""``Constellation.load``."""

import numpy as np
import pytest

import sbps_sionna as sbps

OWN = sbps.Constellation(
    [0.5, 2 + 0.25j, -1 + 1.75j, -1 - 1.5j], [0.4, 0.3, 0.2, 0.1], [[0, 1], [0, 0], [1, 1], [1, 0]]
)
CLEAN = """real,imaginary,label,probability
0.5,0,01,0.4
2,0.25,00,0.3
-1,1.75,11,0.2
-1,-1.5,10,0.1
"""
SAVED = {
    "clean": CLEAN,
    "german": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and capitals": CLEAN.upper().replace(",", "\t").replace("\n", "\r\n"),
    "title and gaps": "My points\n\n" + CLEAN.replace("\n", "\n\n"),
    "no leading zeros": CLEAN.replace(",01,", ",1,").replace(",00,", ",0,"),
    "decimal labels": "I Q p label\n0.5 0 .4 1\n2 .25 .3 0\n-1 1.75 .2 3\n-1 -1.5 .1 2",
    "a column a bit": "index,point,b0,b1,pmf\n1,0.5+0i,0,1,.4\n2,2+0.25i,0,0,.3\n"
    "3,-1+1.75i,1,1,.2\n4,-1-1.5i,1,0,.1\n",
}


def load(folder, text, encoding="utf-8"):
    (folder / "points.csv").write_bytes(text.encode(encoding))
    return sbps.Constellation.load(folder / "points.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_same_constellation(tmp_path, text, encoding):
    assert load(tmp_path, text, encoding) == OWN


def test_a_table_without_headings(tmp_path):
    own = sbps.Constellation.qam(32)
    np.savetxt(tmp_path / "points.txt", np.c_[own.points.real, own.points.imag, own.labels])
    assert sbps.Constellation.load(tmp_path / "points.txt") == own
    assert load(tmp_path, "-3\n-1\n1\n3\n") == sbps.Constellation([-3, -1, 1, 3])
    assert load(tmp_path, "-1\n0\n1\n").labeling is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("-1,0.3\n1,0.7\n", "need headings"),
        (CLEAN.replace("label", "colour"), "got 'colour'"),
        (CLEAN.replace(",11,", ",12,"), "the numbers 0 to 3, each once.*got 12"),
        (CLEAN.replace(",11,", ",10,"), "got 3 different labels"),
        (CLEAN.replace("0.4", "0.5"), "must sum to 1; got a sum of 1.1"),
        ("1\n" * 5000, "2 to 4096"),
    ],
    ids=range(6),
)
def test_a_table_that_is_wrong_or_ambiguous(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"points.csv is not a usable table.*{message}"):
        load(tmp_path, text)
