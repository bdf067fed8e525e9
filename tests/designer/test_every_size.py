"""Every k between two that work works."""

import contextlib
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sbps_sionna as sbps
from sbps_sionna._designer import design as designer
from sbps_sionna._designer import search
from sbps_sionna._designer.race import Outcome, Race
from sbps_sionna._links.model import Infeasible
from tests import helpers
from tests.designer.own_codes import polar_sets, repeat_accumulate

#: On 8-ASK its parity fills the signs, and leaves no room for padding.
FULL = repeat_accumulate(288, 96)


class Untried(Race):
    """Takes the first plan that gives a link, where a race would simulate several."""

    def __init__(self, models, goal):
        super().__init__(models, mock.Mock(spent=0, goal=goal))

    def run(self, k, bar_db=None):
        for model in self._models:
            for plan in filter(None, (model.plan(shape, k) for shape in model.shapes())):
                with contextlib.suppress(Infeasible):
                    return self.scheme(plan) and Outcome(plan, plan.snr_db)
        return None

    def confirm(self, outcome):
        return outcome


def request_for(arguments):
    """What ``design_link`` makes of its arguments."""
    stop = mock.patch.object(designer, "_for_bits", side_effect=StopIteration)
    with stop as caught, pytest.raises(StopIteration):
        sbps.design_link(**arguments, k=1, bler=0.1)
    return caught.call_args.args[0]


def sizes_of(models):
    """Those that some link has with no bit unused."""
    found = set()
    for model in models:
        for shape in model.shapes():
            fewest, most = model.bit_range(shape)
            found |= {
                k for k in range(fewest, most + 1) if k not in found and model.carries(shape, k)
            }
    return found


@st.composite
def requests(draw):
    def one_of(*values):
        return draw(st.sampled_from(values))

    scheme, order = one_of("pas", "ldpc", "polar", "joint"), one_of(8, 4, 16)
    m, has_code = order.bit_length() - 1, draw(st.booleans())
    arguments = {"scheme": scheme, "order": order, "matcher_length": one_of(None, 16)}
    if scheme == "pas":
        arguments["matcher"] = one_of("ccdm", "ess", "product", "hierarchical")
    else:
        arguments |= one_of({"p": [0.3]}, {"p": [0.0]}, {"steps": 1}, {"matcher": "sphere"}, {})
    if scheme in ("polar", "joint"):
        code = polar_sets(64, [64, 50, 30][m - 2 :: -1]) if has_code else None
        return arguments | {"n": 64, "code": code}
    if has_code:
        return arguments | {"code": repeat_accumulate(48 * m, one_of(48, 46, 30))}
    return arguments | {"n": draw(st.integers(64, 400))}


@pytest.mark.long
@settings(max_examples=25)
@given(requests())
@example({"order": 4, "n": 288, "scheme": "ldpc", "p": [0.3]})
@example({"order": 4, "n": 288, "scheme": "ldpc", "p": [0.0]})
@example({"order": 8, "scheme": "pas", "code": FULL})
@example({"order": 8, "scheme": "pas", "code": FULL, "matcher": "ess", "matcher_length": 16})
@example({"order": 4, "scheme": "ldpc", "code": repeat_accumulate(192, 96), "steps": 1})
@example({"order": 8, "n": 128, "code": polar_sets(128, [50, 120]), "steps": 1})
@example({"order": 8, "n": 64, "code": polar_sets(64, [30, 60]), "scheme": "joint"})
@example({"order": 8, "n": 64, "p": [0.2], "channel": "rayleigh"})
def test_every_size_between_two_that_work_has_a_link(arguments):
    """All sizes that no link has exactly, both ends, and a sample of the others."""
    request = request_for(arguments)
    models = request.all_models()
    exact = sizes_of(models)
    between = range(min(exact, default=1), max(exact, default=0) + 1)
    race = Untried(models, request.goal)
    for k in {*between[:: len(between) // 8 + 1], *between[-1:], *set(between) - exact}:
        outcome = search.least_snr(race, k, search.unused_bits(models, k))
        assert outcome and race.scheme(outcome.plan).chain.k == k
    assert search.unused_bits(models, between.start - 1) == 0


def test_the_size_at_which_the_5g_code_jumps():
    request = {"n": 288, "bler": 0.1, "p": [0.3], "scheme": "ldpc", "qam": True}
    own, above = (sbps.design_link(4, k=k, **request) for k in (346, 347))
    assert (own.k, own.to_dict()["unused"]) == (346, 1) and "unused" not in above.to_dict()
    assert own.snr_db == pytest.approx(above.snr_db, abs=0.085)  # four standard errors


@pytest.mark.long
@pytest.mark.parametrize(("matcher", "rate"), [("ccdm", 1.5), ("ess", 1.25)])
def test_pas_on_a_code_that_leaves_no_room_for_padding(matcher, rate):
    request = {"scheme": "pas", "code": FULL, "matcher": matcher, "bler": 0.1}
    own, above = (sbps.design_link(8, rate=rate + more, **request) for more in (0, 0.03))
    assert own.rate == rate and above.snr_db - 0.5 < own.snr_db < above.snr_db


def test_a_matcher_is_tuned_for_the_bits_that_a_long_code_leaves_it():
    request = request_for({"order": 8, "scheme": "pas", "code": repeat_accumulate(1800, 600)})
    coarse = request.all_models()
    holes = sorted(set(range(600, 900)) - sizes_of(coarse))[::50]
    fine = [replace(request, goal=replace(request.goal, k=k)).all_models() for k in holes]
    wasted = sum(search.unused_bits(coarse, k) for k in holes)
    assert sum(map(search.unused_bits, fine, holes)) < wasted / 2


SHORT_WORDS = {
    "order": 8,
    "n": 64,
    "steps": 1,
    "matcher_length": 8,
    "code": polar_sets(64, [30, 60]),
}


@pytest.mark.long
@pytest.mark.parametrize(
    "arguments",
    [
        {"order": 4, "k": 346, "n": 288, "p": [0.3], "scheme": "ldpc"},
        {
            "order": 8,
            "k": 109,
            "scheme": "pas",
            "code": FULL,
            "matcher": "ess",
            "matcher_length": 8,
        },
        SHORT_WORDS | {"k": 99},
        SHORT_WORDS | {"k": 105, "scheme": "joint"},
    ],
    ids=["ldpc", "pas", "polar", "joint"],
)
def test_a_link_with_unused_bits_round_trips_at_power_1(arguments, tmp_path):
    made = sbps.design_link(**arguments, bler=0.3)
    made.save(tmp_path / "link.json")
    design = sbps.LinkDesign.load(tmp_path / "link.json")
    assert design == made and design.k == arguments["k"] and design.to_dict()["unused"] > 0
    payload = np.random.default_rng(0).integers(2, size=(4000, design.k))
    x = sbps.transmit(design, payload)
    decided, ok = sbps.receive(design, x, 1e-3, return_status=True)
    assert ok.all() and (decided == payload).all()
    powers = np.mean(np.square(x, dtype=float), axis=1)
    assert abs(powers.mean() - 1) < helpers.SIGMAS * powers.std() / 60 + 1e-6


@pytest.mark.parametrize("unused", [-1, 1.5, "1", 10_000])
def test_a_bad_number_of_unused_bits_is_refused(unused):
    design = sbps.design_link(4, k=90, n=64, bler=0.3, p=[0.3], scheme="ldpc")
    with pytest.raises(ValueError, match="unused must be an integer"):
        sbps.LinkDesign.from_dict(design.to_dict() | {"unused": unused})
