import json

import pytest

import sbps_sionna as sbps
from tests import helpers

STORED = json.loads((helpers.DATA / "version-1" / "designs.json").read_text())


def test_the_id_names_the_link_and_not_its_target():
    document = helpers.small().to_dict()
    ids = [
        sbps.LinkDesign.from_dict(document | change).id
        for change in ({}, {"snr_db": 3}, {"list_size": 4})
    ]
    assert ids[0] == ids[1] != ids[2]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_design_from_a_windows_editor(encoding, tmp_path):
    design = sbps.LinkDesign.from_dict(
        helpers.small().to_dict() | {"channel": "dämpfung [[[[[[[[[["}
    )
    text = json.dumps(design.to_dict(), indent="\t", sort_keys=True, ensure_ascii=False)
    (tmp_path / "link.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert sbps.LinkDesign.load(tmp_path / "link.json") == design
    design.save(tmp_path / "link.json")


def changed(base="polar", **fields):
    document = STORED[base]["design"] | fields
    return json.dumps({name: value for name, value in document.items() if value is not ...})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not valid JSON"),
        (changed()[:-20], "not valid JSON"),
        ("[1, 2]", 'no field "format"'),
        ("[" * 100_000, "nested more than 16 deep"),
        (changed()[:-1] + ', "n": 64}', "'n' appears twice"),
        (changed(version=4), "version 4, and this release reads up to 3"),
        (changed(k=5), "k is 5, but the levels give"),
        (changed(rate=1.0), "rate is 1.0, but the levels give"),
        (changed(bits=...), "'bits' is missing"),
        (changed(colour=1), "got 'colour'"),
        (changed(bits=[2, 30]), "bits must have 3 entries"),
        (changed(bits=[2, 60, 64]), "level 2 has 60 bits in 1 code words"),
        (changed(n=10**12), "from 32 to 16384"),
        (changed(order="16"), "got '16'"),
        (changed(matcher=None), "any other p needs one"),
        (changed(matcher=["switch"]), "must be one of"),
        (changed(snr_db=float("nan")), "got nan"),
        (changed("joint", crc=5), "crc must be one of 0, 6, 11, 16; got 5"),
        (changed("joint", information=["f" * 32] * 3), "shortened"),
        (changed("joint", information=["0"] * 3), "32 lower-case hexadecimal digits"),
        (changed("ldpc", code_bits=100), "at most 128 parity bits"),
        (changed("pas ccdm", arguments={"composition": [64]}), "gives 64 of 1"),
        (changed("pas ccdm", arguments={"weights": [3]}), "got 'weights'"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_damaged_design_is_refused(text, message, tmp_path):
    (tmp_path / "link.json").write_text(text)
    with pytest.raises(ValueError, match=f"link.json is not a usable design: .*{message}"):
        sbps.LinkDesign.load(tmp_path / "link.json")


def test_an_oversized_design_is_refused(tmp_path):
    with (tmp_path / "link.json").open("wb") as file:
        file.truncate(2**26 + 1)
    with pytest.raises(ValueError, match="larger than 64 MiB"):
        sbps.LinkDesign.load(tmp_path / "link.json")


def test_saving_never_replaces_another_kind_of_file(tmp_path):
    (tmp_path / "notes.txt").write_text("a night's work")
    for name, message in (
        ("notes.txt", "not a design file"),
        (".", "not a design"),
        ("no/link.json", "does not exist"),
    ):
        with pytest.raises(ValueError, match=message):
            helpers.small().save(tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a night's work"]
