"""Designs and results that each release stored open whole, and go on.

Everything in ``tests/data/version-1`` and ``version-2`` was made by those releases, and is never
to be edited.
"""

import csv
import hashlib
import io
import json
import shutil

import pytest
from scipy.stats import fisher_exact

import sbps_sionna as sbps
from sbps_sionna._files import output
from tests import helpers

FIRST, SECOND, THIRD = (helpers.DATA / name for name in ("version-1", "version-2", "version-3"))
RESULTS = {
    FIRST / "designs.json": FIRST / "results.csv",
    SECOND / "designs.json": SECOND / "results.csv",
    SECOND / "transport-and-precoder.json": SECOND / "harq.csv",
    THIRD / "designs.json": THIRD / "results.csv",
}
STORED = {
    f"{path.parent.name} {name}": one | {"results": results}
    for path, results in RESULTS.items()
    for name, one in json.loads(path.read_text()).items()
}
#: Their receivers are mended, and the frozen set of one. So their counts start afresh.
MENDED = {
    "version-1 polar unshaped",
    "version-1 joint short crc",
    "version-1 polar dead channel",
    "version-2 precoded",
    "version-2 precoded sign",
}


def digest(values):
    return hashlib.sha256(values.astype("u1").tobytes()).hexdigest()[:16]


def short(path):
    return f"{path.parent.name} {path.name}"


def points_of(design_id, path):
    return [point for point in sbps.Results.load(path) if point.design == design_id]


@pytest.mark.parametrize("name", STORED)
def test_a_design_keeps_its_fields_and_its_id_unless_it_is_mended(name, tmp_path):
    stored = STORED[name]
    design = sbps.LinkDesign.from_dict(stored["design"])
    design.save(tmp_path / "link.json")
    assert sbps.LinkDesign.load(tmp_path / "link.json") == design
    assert (design.id == stored["id"]) == (name not in MENDED)
    rate = pytest.approx(stored["design"]["rate"], rel=1e-15)  # an entropy, which CPUs round apart
    expected = {"qam": False, "whiten": False} | stored["design"] | {"version": 3, "rate": rate}
    expected.pop("full_list", None)
    assert design.to_dict() == expected


@pytest.mark.long
@pytest.mark.parametrize("name", [name for name in STORED if "ideal" not in name])
def test_a_design_keeps_its_symbols_unless_it_had_a_dead_channel(name):
    stored = STORED[name]
    design = sbps.LinkDesign.from_dict(stored["design"])
    payload = helpers.counting_bits(design.k)
    if "points" in stored:
        points = helpers.point_numbers(sbps.transmit(design, payload), design.pmf)
        assert (digest(points) == stored["points"]) == ("dead" not in name)
    else:  # the polar matcher's choices may depend on the CPU, so its levels are left out
        assert digest(sbps.encode(design, payload)[:, : stored.get("levels")]) == stored["labels"]


@pytest.mark.long
@pytest.mark.parametrize("name", STORED)
def test_results_resume_unless_their_link_is_mended(name, tmp_path):
    stored, out = STORED[name], shutil.copy(STORED[name]["results"], tmp_path / "results.csv")
    design, before = sbps.LinkDesign.from_dict(stored["design"]), points_of(stored["id"], out)
    assert before
    for old in before:
        same = {"channel": old.channel, "qam": old.qam, "harq": old.harq and old.harq.split()[0]}
        same |= {"snr_db": old.snr_db, "max_errors": None}
        sbps.simulate(design, max_blocks=old.blocks + 10, out=out, **same)
        (new,) = sbps.simulate(design, max_blocks=old.blocks, seed=1, **same)
        assert new.rate == pytest.approx(old.rate, abs=1e-7)
        if name not in MENDED:
            right = [
                one.delivered[0] if one.harq else one.blocks - one.block_errors
                for one in (old, new)
            ]
            table = [[count, old.blocks - count] for count in right]
            assert fisher_exact(table).pvalue > 1 / helpers.ODDS
    added = 0 if name in MENDED else 10
    assert [one.blocks - added for one in points_of(stored["id"], out)] == [
        one.blocks for one in before
    ]


def test_a_mended_design_is_the_one_that_the_second_release_made_of_it():
    stated = STORED["version-2 full list"]
    for fields in ({"full_list": False}, {"version": 1, "full_list": None}):
        assert sbps.LinkDesign.from_dict(stated["design"] | fields).id == stated["id"]


@pytest.mark.parametrize("source", list(RESULTS.values())[:3], ids=short)
def test_a_results_file_is_upgraded_once_and_keeps_every_figure(source, tmp_path):
    path, old = shutil.copy(source, tmp_path / "results.csv"), list(sbps.Results.load(source))
    assert path.read_bytes() == source.read_bytes()
    new = sbps.simulate(helpers.small(), 13, harq="chase", max_blocks=100, out=path)
    loaded, upgraded = list(sbps.Results.load(path)), path.read_bytes()
    assert loaded == [*old, *new]
    assert [one.undetected_errors for one in loaded] == [
        one.undetected_errors for one in (*old, *new)
    ]
    rows = list(csv.DictReader(io.StringIO(upgraded.decode())))
    assert {row["format"] for row in rows} == {"sbps-results-v3"}
    assert all(None not in (*row, *row.values()) for row in rows)  # no line is long or short
    inode = path.stat().st_ino
    sbps.simulate(helpers.small(), 14, max_blocks=100, out=path)
    assert path.read_bytes().startswith(upgraded) and path.stat().st_ino == inode


def test_an_upgrade_keeps_a_spreadsheets_style_and_the_users_notes(tmp_path):
    header, *rows = csv.reader(io.StringIO((FIRST / "results.csv").read_text()))
    rows = [[cell.replace(".", ",") if cell[-1:].isdigit() else cell for cell in r] for r in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows(
        [["Läufe"], ["Notiz", *header], ["später"], *(["gut", *row, "Rand"] for row in rows)]
    )
    (path := tmp_path / "results.csv").write_bytes(text.getvalue().encode("utf-16"))
    new = sbps.simulate(helpers.small(), 13, max_blocks=100, out=path)
    assert list(sbps.Results.load(path)) == [*sbps.Results.load(FIRST / "results.csv"), *new]
    title, head, note, *lines = path.read_bytes().decode("utf-16").split("\r\n")
    assert (title, note.strip(";")) == ("Läufe", "später") and head.endswith(";around_decoder")
    assert all(one.startswith("gut;") and one.endswith(";;;;;Rand") for one in lines[: len(rows)])


def test_an_upgrade_that_fails_leaves_the_file_as_it_was(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = shutil.copy(FIRST / "results.csv", tmp_path / "results.csv")
    monkeypatch.setattr(output.os, "fsync", full)
    with pytest.raises(OSError, match="No space left"):
        sbps.simulate(helpers.small(), max_blocks=10, out=path)
    assert path.read_bytes() == (FIRST / "results.csv").read_bytes()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("source", RESULTS.values(), ids=short)
def test_an_edited_count_is_noticed_in_every_version(source, tmp_path):
    (path := tmp_path / "results.csv").write_text(
        source.read_text().replace("native,0,", "native,1,")
    )
    with pytest.raises(ValueError, match="line 2: the row does not match its check"):
        sbps.Results.load(path)
