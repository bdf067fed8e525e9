"""A faulty part gets an error that names it, and never a curve."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

import sbps_sionna as sbps
from tests import helpers
from tests.abc.mine import Cheapest, Noisier, SingleParity, TableMatcher

SMALL = {"n": 64, "bler": 0.2}


def faulty(base, **methods):
    return type("Faulty", (base,), methods)


def returning(change, base, method):
    return faulty(base, **{method: lambda self, *a: change(getattr(base, method)(self, *a))})


def rarely_wrong(self, words):
    bits = TableMatcher.dematch_rows(self, words)
    return np.where((bits == [1, 0, 1, 1, 0, 0, 1]).all(axis=1, keepdims=True), 0, bits)


def fussy(self, words):
    if ((2 * words.astype(int) + 1) ** 2).sum(axis=1).max() > 100:
        raise KeyError("no such word")
    return TableMatcher.dematch_rows(self, words)


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (returning(lambda bits: bits[:, ::-1], TableMatcher, "dematch_rows"), "not invertible"),
        (faulty(TableMatcher, dematch_rows=rarely_wrong), "not invertible.*such as .1, 0, 1, 1"),
        (faulty(TableMatcher, dematch_rows=fussy), "failed in dematch_rows: KeyError"),
        (returning(lambda words: words[:, 1:], TableMatcher, "match_rows"), r"shape \(32, 4\)"),
        (returning(lambda words: words + 200, TableMatcher, "match_rows"), "from 0 to 3; got 200"),
        (returning(lambda words: None, TableMatcher, "match_rows"), "got NoneType"),
    ],
)
def test_a_faulty_matcher(kind, message):
    with pytest.raises(ValueError, match=f"the matcher Faulty.*{message}"):
        sbps.design_link(8, k=280, n=128, bler=0.2, scheme="pas", matcher=kind(4, 7, 4))


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (returning(np.zeros_like, Cheapest, "shape_rows"), "not invertible"),
        (returning(lambda outer: outer * 2, Cheapest, "shape_rows"), "0 or 1; got 2"),
        (returning(lambda bits: bits.T, Cheapest, "deshape_rows"), r"shape \(32, 20\)"),
    ],
)
def test_a_faulty_shaper(kind, message):
    with pytest.raises(ValueError, match=f"the matcher Faulty.*{message}"):
        sbps.design_link(8, k=110, matcher=kind(8, 64, 20), **SMALL)


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (returning(lambda r: (~r[0], r[1]), SingleParity, "decode_rows"), "not invertible"),
        (returning(lambda r: r[0], SingleParity, "decode_rows"), r"must return \(bits, ok\)"),
        (
            returning(lambda r: (r[0], ~r[1]), SingleParity, "decode_rows"),
            "pass its own code words",
        ),
        (faulty(SingleParity, systematic=np.arange(1, 12)), "must be systematic"),
    ],
)
def test_a_faulty_code(kind, message):
    with pytest.raises(ValueError, match=f"the code Faulty.*{message}"):
        sbps.design_link(8, scheme="ldpc", code=kind(12), p=[0.2], **SMALL)


def own_noise(x):
    return np.random.default_rng(5).standard_normal(x.shape)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, no, rng: x + no**0.5 * own_noise(x), "repeats it"),
        (
            lambda x, no, rng: rng.normal(x + 0.3 * no**0.5 * own_noise(x), no**0.5),
            "or a part of it",
        ),
        (lambda x, no, rng: x[:, 1:], r"shape \(16, 64\), as its input is.*shape \(16, 63\)"),
        (lambda x, no, rng: x + 0j, "got complex"),
        (lambda x, no, rng: x * np.nan, "got nan"),
        (lambda x, no, rng: (x, -no), "got -0.01"),
        (lambda x, no, rng: (x, np.ones(3)), r"16 blocks first; got shape \(3,\)"),
        (lambda x, no, rng: rng.nope, "failed in __call__: AttributeError"),
    ],
)
def test_a_faulty_channel(function, message):
    channel = faulty(sbps.abc.Channel, __call__=lambda self, *arguments: function(*arguments))()
    for run in (
        lambda: sbps.simulate(helpers.small(), channel=channel),
        lambda: sbps.design_link(8, k=100, channel=channel, **SMALL),
    ):
        with pytest.raises(ValueError, match=f"the channel Faulty.*{message}"):
            run()


def test_a_channel_with_a_generator_of_its_own_warns():
    own = np.random.default_rng(0)
    with pytest.warns(match="will not repeat"):
        sbps.simulate(helpers.small(), channel=lambda x, no, rng: own.normal(x, no**0.5))


@pytest.mark.parametrize(
    ("order", "options", "message"),
    [
        (16, {"scheme": "pas", "matcher": TableMatcher(4, 7, 4)}, "of the order 8; got 16"),
        (8, {"scheme": "pas", "matcher": TableMatcher(5, 7, 4)}, "TableMatcher.*gives 5 of 4"),
        (8, {"scheme": "pas", "matcher": TableMatcher(4, 9, 4)}, "k of the matcher.*0 to 8; got 9"),
        (8, {"scheme": "pas", "matcher": Cheapest(8, 64, 20)}, "must be one of 'ccdm'"),
        (8, {"scheme": "pas", "matcher": "test table"}, "cannot be made from its name alone"),
        (8, {"matcher": TableMatcher(4, 7, 4)}, "must have alphabet 2"),
        (8, {"matcher": [TableMatcher(6, 3, 2)] * 2}, "multiple of 12"),
        (8, {"matcher": Cheapest(8, 48, 20)}, "is for 48 symbols of 8-ASK"),
        (8, {"matcher": Cheapest(8, 64, 20), "p": [0.2]}, "p and steps must be left out"),
        (8, {"matcher": Cheapest(8, 64, 20), "matcher_length": 32}, "longer than matcher_length"),
        (8, {"scheme": "ldpc", "code": SingleParity(100)}, "as they do for n=100; got n = 64"),
        (8, {"scheme": "ldpc", "code": np.eye(3)}, "must be an LdpcCode or an abc.Code"),
        (8, {"code": SingleParity(64)}, "must be a list with a code"),
        (8, {"code": [SingleParity(32), range(64)]}, "must have n = 64"),
        (8, {"code": [[1, 1], range(64)]}, "each once"),
        (8, {"code": [[64], range(64)]}, "from 0 to 63; got 64"),
    ],
)
def test_a_part_that_does_not_fit(order, options, message):
    with pytest.raises(ValueError, match=message):
        sbps.design_link(order, k=120, **SMALL, **options)


def test_an_unregistered_part_runs_but_is_not_saved_and_its_results_follow_its_behaviour(tmp_path):
    designs = [
        sbps.design_link(8, k=110, matcher=kind(8, 64, 20), **SMALL)
        for kind in (faulty(Cheapest), returning(lambda free: free[:, ::-1], Cheapest, "_free"))
    ]
    assert designs[0].id != designs[1].id
    with pytest.raises(ValueError, match="Faulty is not registered"):
        designs[0].save(tmp_path / "link.json")
    assert not list(tmp_path.iterdir())


def test_loading_never_imports_what_a_file_names(tmp_path, monkeypatch):
    (tmp_path / "trap.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    document = helpers.small().to_dict() | {"version": 2}
    for change in (
        {"matcher": "trap"},
        {"matcher": {"matcher": "trap.Part", "arguments": {}}},
        {"channel_part": {"channel": "trap", "arguments": {}}},
    ):
        (tmp_path / "link.json").write_text(json.dumps(document | change))
        with pytest.raises(ValueError, match=r"'trap.*not registered"):
            sbps.LinkDesign.load(tmp_path / "link.json")


def test_arguments_may_be_arrays_and_other_parts():
    @sbps.register("test nested")
    @dataclass(frozen=True, eq=False)
    class Nested(sbps.abc.Channel):
        inner: Noisier
        taps: np.ndarray

        def __call__(self, x, no, rng):
            return self.inner(x * self.taps[0], no, rng)

    design = sbps.design_link(4, k=64, p=[0.5], channel=Nested(Noisier(), np.ones(2)), **SMALL)
    loaded = sbps.LinkDesign.from_dict(json.loads(json.dumps(design.to_dict())))
    assert sbps.simulate(loaded) == sbps.simulate(design)


@pytest.mark.parametrize(
    ("name", "kind", "message"),
    [
        ("switch", faulty(Cheapest), "taken by sbps_sionna"),
        ("test table", faulty(TableMatcher), "taken by tests"),
        ("other", dict, "takes a subclass"),
        (Cheapest, Cheapest, "the name for register must be"),
    ],
)
def test_register_refuses(name, kind, message):
    with pytest.raises(ValueError, match=message):
        sbps.register(name)(kind)
