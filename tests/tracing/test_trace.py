"""A trace's stages fit each other, for every kind of link."""

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import sbps_sionna as sbps
from sbps_sionna._tracing import files
from tests import helpers
from tests.codes.polar.test_long_list import transform
from tests.designer.test_long_lists import designed
from tests.disks import room_for, snapshot
from tests.nr import links

DESIGNS = {
    name: (lambda one=one: one)
    for name, one in (helpers.every_scheme() | helpers.other_designs()).items()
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


@pytest.mark.parametrize("name", helpers.quick(DESIGNS, "polar", "joint", "ldpc", "pas ccdm"))
def test_each_stage_follows_from_those_before(name, tmp_path):
    design = DESIGNS[name]()
    bits = helpers.bits(1, 3, design.k)
    x = sbps.transmit(design, bits, qam=False)
    stages = sbps.trace(design, bits, helpers.noisy(x, 40), 1e-4, out=tmp_path / "v.npz")
    files.checked_target(tmp_path / "v.npz")  # every link's vectors are known as such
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


FORMATS = ("v.npz", "v.mat", "v.txt", "folder")


def traced(out, design=None, blocks=2, receive=True):
    design = design or helpers.small()
    bits = helpers.bits(blocks, design.k)
    y = sbps.transmit(design, bits, qam=False) if receive else None
    return sbps.trace(design, bits, y, out=out)


@pytest.mark.parametrize("name", FORMATS[:3])
def test_a_file_of_vectors_is_replaced_by_other_vectors(name, tmp_path):
    traced(tmp_path / name, DESIGNS["ldpc"]())
    before = snapshot(tmp_path)
    traced(tmp_path / name)
    assert snapshot(tmp_path).keys() == before.keys() and snapshot(tmp_path) != before


def test_no_other_file_is_replaced(tmp_path):
    capture, annotated = {"symbols": np.ones(9), "received": np.ones(9)}, traced(None) | {"rx": 1}
    for stem, arrays in (("capture", capture), ("annotated", annotated)):
        savemat(tmp_path / f"{stem}.mat", arrays)
        np.savez(tmp_path / f"{stem}.npz", **arrays)
        (tmp_path / f"{stem}.txt").write_text("".join(f"# {name}\n1\n" for name in arrays))
    for name in ("notes.mat", "notes.npz", "notes.txt", "notes"):
        (tmp_path / name).write_bytes(b"#\n\xff a night's work" * 20)
    before = snapshot(tmp_path)
    for path in before:
        with pytest.raises(ValueError, match=r"is not a (file of test vectors|folder)"):
            traced(path)
    assert snapshot(tmp_path) == before


def test_a_folder_holds_the_vectors_of_one_request(tmp_path):
    (tmp_path / "notes.txt").write_text("the test bench")
    traced(tmp_path)
    before = snapshot(tmp_path)
    (tmp_path / "logits.txt").unlink()
    traced(tmp_path)
    for other in ({"design": DESIGNS["ldpc"]()}, {"blocks": 3}, {"receive": False}):
        with pytest.raises(ValueError, match="is not part of these vectors"):
            traced(tmp_path, **other)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("name", FORMATS)
def test_a_full_disk_leaves_what_was_there(name, tmp_path):
    stages = traced(None, blocks=20)
    for _ in ("nothing is there", "older vectors are there"):
        before = snapshot(tmp_path)
        with pytest.raises(OSError, match=name), room_for(4000):
            files.write(stages, tmp_path / name)
        assert snapshot(tmp_path) == before
        traced(tmp_path / name, blocks=20, receive=False)
