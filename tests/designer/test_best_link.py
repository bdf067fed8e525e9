"""An open request is never clearly worse than the same request with a choice pinned."""

import numpy as np
import pytest

import sbps_sionna as sbps
from experiments import designer_rule
from sbps_sionna._designer.trials import Trials
from sbps_sionna._links.multilevel.polar_model import _codeword_costs


@pytest.mark.long
@pytest.mark.parametrize("scheme", designer_rule.SCHEMES)
def test_a_quick_sweep(scheme):
    request = designer_rule.requests(scheme, 1, [128 if scheme == "pas" else 64]) | {
        "order": 8,
        "bler": 0.2,
        "rate": 2.1,
    }
    request.pop("snr_db", None)
    if scheme in ("joint", "pas"):
        request |= {"rate": None, "snr_db": 15.5}
    contests = list(designer_rule.contests({k: v for k, v in request.items() if v is not None}))
    assert len(contests) >= 2 and [c for c in contests if not c.is_allowed] == []


@pytest.mark.long
def test_a_short_block_finds_the_split_that_the_papers_p_has():
    assert sbps.design_link(16, rate=2.5, n=64).snr_db < 18.32 + designer_rule.ALLOWED_DB


@pytest.mark.long
def test_one_models_large_miss_does_not_hide_the_others():
    design = sbps.design_link(None, rate=0.5, n=256, scheme="joint", list_size=32)
    assert design.snr_db < 2.06 + designer_rule.ALLOWED_DB  # what matcher="sphere" needs


@pytest.mark.long
@pytest.mark.parametrize(
    ("n", "bits"), [(256, [77, 174, 225, 241]), (1024, [390, 765, 932, 985])], ids=str
)
def test_under_fading_no_level_gets_the_few_bits_more_that_cost_a_whole_db(n, bits):
    """The given split works. With 244 or 1003 bits on its last level it needs 1 dB more."""
    design = sbps.design_link(16, k=sum(bits), n=n, p=[0.5], channel="rayleigh")
    given = sbps.LinkDesign.from_dict(design.to_dict() | {"bits": bits})
    (point,) = sbps.simulate(given, design.snr_db - 0.25, max_errors=200)
    assert point.bler_interval[0] > design.bler


def test_a_rivals_neighbours_are_tried_where_the_ldpc_code_jumps():
    design = sbps.design_link(None, scheme="ldpc", n=48, bler=0.1, rate=4.33)
    assert design.snr_db < 29.37 + designer_rule.ALLOWED_DB  # what order=32 needs


def test_pas_uses_its_snr_where_the_code_rate_is_at_its_limit():
    assert sbps.design_link(16, scheme="pas", n=256, snr_db=23, bler=0.1).k >= 855


@pytest.mark.long
def test_pas_falls_back_to_the_largest_order_that_its_code_allows():
    assert sbps.design_link(None, scheme="pas", snr_db=40, bler=0.3).order == 64


@pytest.mark.long
def test_a_near_tie_goes_to_the_smaller_order():
    assert sbps.design_link(None, rate=4.5, n=64).order == 64


@pytest.mark.long
def test_no_single_repeated_bit_buys_an_error_floor():
    design = sbps.design_link(32, rate=2691 / 1024, p=[0.5])
    assert design.levels[0].k == 0
    assert sbps.simulate(design, 18.75, max_blocks=30_000)[0].block_errors <= 3


def test_a_flat_curve_is_not_chased_with_tens_of_thousands_of_errors(monkeypatch):
    asked, measure = [], Trials.measure
    monkeypatch.setattr(Trials, "measure", lambda *a: asked.append(a[-1]) or measure(*a))
    options = {
        "scheme": "ldpc",
        "matcher": "sphere",
        "steps": 1,
        "channel": "rayleigh",
        "qam": True,
    }
    design = sbps.design_link(4, n=34, snr_db=30.8, bler=0.1, **options)
    assert sum(asked) < 30_000
    assert sbps.simulate(design, max_errors=4000)[0].bler == pytest.approx(0.1, rel=0.08)


def test_the_designer_keeps_off_sionnas_dead_channels():
    costs = _codeword_costs(640, 20.0, 8)
    assert np.flatnonzero(costs[12:629] > 1).tolist() == [k - 12 for k in range(263, 270)]
