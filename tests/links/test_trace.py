"""A trace's stages fit each other, for every kind of link."""

import numpy as np
import pytest
from scipy.io import loadmat

import sbps_sionna as sbps
from tests import helpers
from tests.codes.test_long_list import transform
from tests.designer.test_long_lists import designed
from tests.nr import links

DESIGNS = {
    name: (lambda one=one: one)
    for name, one in (helpers.every_scheme() | helpers.version_2_designs()).items()
}
DESIGNS |= {
    name: (lambda name=name: helpers.rival(name))
    for name in ("coded sign", "ldpc trellis", "hierarchical")
}
DESIGNS |= {
    "long levels": lambda: helpers.polar(8, 2100, [0.2], [901, 2100], 15),
    "nr": lambda: links.standard(0, 130, 3)[0],
    "nr segments": lambda: links.standard(27, 9)[0],
    "nr pas": lambda: links.small("pas"),
    "precoded": lambda: designed("sphere"),
    "precoded sign": lambda: designed("coded sign"),
}


def named(stages, ending):
    return [name.removesuffix(ending) for name in stages if name.endswith(ending)]


@pytest.mark.parametrize("name", DESIGNS)
def test_each_stage_follows_from_those_before(name):
    design = DESIGNS[name]()
    bits = helpers.bits(1, 3, design.k)
    x = sbps.transmit(design, bits)
    stages = sbps.trace(design, bits, helpers.noisy(x, 40), 1e-4)
    assert (stages["decided"] == bits).all() and stages["ok"].all()
    np.testing.assert_array_equal(stages["logits"] > 0, stages["labels"])
    np.testing.assert_array_equal(stages["labels"], sbps.encode(design, bits))
    np.testing.assert_allclose(
        stages["constellation_points"][(stages["points"] + design.order) // 2], x, 1e-6
    )

    plain = stages["labels"][..., : stages["scrambler"].shape[1]] ^ stages["scrambler"]
    for code in named(stages, "_selection"):
        word = transform(stages[f"{code}_input"])[..., stages[f"{code}_selection"]]
        np.testing.assert_array_equal(word, stages[f"{code}_word"])
    for level in range(plain.shape[-1]) if design.labeling == "natural" else ():
        np.testing.assert_array_equal(stages[f"level{level + 1}_word"], plain[..., level])
    for code in named(stages, "_word_slots"):
        slots = plain.swapaxes(-1, -2).reshape(1, 3, -1)
        np.testing.assert_array_equal(
            slots[..., stages[f"{code}_word_slots"]], stages[f"{code}_word"]
        )
        check_parity(stages, code)
    if "route" in stages:
        dealt = np.take_along_axis(stages["matcher_words"], stages["route"].astype(int), -1)
        np.testing.assert_array_equal(dealt, stages["shaper_choices"])


def check_parity(stages, code):
    """Every check whose bits the trace gives is met."""
    count, size = stages[f"{code}_checks_shape"]
    word, (rows, columns) = np.full(size, np.nan), stages[f"{code}_checks"].T
    information = np.append(stages[f"{code}_bits"][0, 0], stages.get(f"{code}_crc", [[[]]])[0][0])
    word[stages[f"{code}_information_columns"]] = information
    word[stages[f"{code}_sent_columns"]] = stages[f"{code}_word"][0, 0]
    word[stages.get(f"{code}_zero_columns", [])] = 0
    sums = np.bincount(rows, word[columns], count)
    assert np.isfinite(sums).sum() > count / 4 and not np.nansum(sums % 2)


def test_every_format_holds_every_array(tmp_path):
    design = helpers.small()
    bits = helpers.bits(2, design.k)
    y = helpers.noisy(sbps.transmit(design, bits), 15)
    for name in ("v.npz", "v.MAT", "v.txt", "folder"):
        stages = sbps.trace(design, bits, y, logit_bits=4, out=tmp_path / name)
    assert set(np.unique(stages["logits"])) <= set(range(-7, 8))
    matlab, zipped = loadmat(tmp_path / "v.MAT"), np.load(tmp_path / "v.npz")
    sections = [part.splitlines() for part in (tmp_path / "v.txt").read_text().split("# ")[1:]]
    assert [lines[0].split() for lines in sections] == [
        [k, *map(str, v.shape)] for k, v in stages.items()
    ]
    for (name, array), lines in zip(stages.items(), sections, strict=True):
        texts = (
            np.loadtxt(one, array.dtype) for one in (lines[1:], tmp_path / "folder" / f"{name}.txt")
        )
        for copy in (zipped[name], matlab[name], *texts):
            np.testing.assert_array_equal(copy.reshape(array.shape), array)


def test_refusals(tmp_path):
    design = helpers.small()
    bits = helpers.bits(2, design.k)
    with pytest.raises(ValueError, match=r"out must end in \.npz, \.mat, \.txt"):
        sbps.trace(design, bits, out=tmp_path / "v.csv")
    with pytest.raises(ValueError, match=r"y must have the batch axes of bits, \(2,\); got \(3,\)"):
        sbps.trace(design, bits, np.zeros((3, design.n)))
