"""Every value that a refusal suggests works as printed."""

import ast
import re

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sbps_sionna as sbps

NUMBER = r"(-?\d+(?:\.\d+)?)"


def suggestions(message):
    rates = re.findall(rf"from {NUMBER} to {NUMBER} for|has rate {NUMBER}", message)
    yield from (
        {"rate": float(rate)} for rate in {rate for found in rates for rate in found if rate}
    )
    yield from ({"snr_db": float(snr)} for snr in re.findall(rf"needs about {NUMBER} dB", message))
    for name, value in re.findall(r"With (\w+)=(\S+) there", message):
        yield {name: ast.literal_eval(value)}


@st.composite
def hopeless(draw):
    scheme = draw(st.sampled_from(["polar", "joint", "ldpc", "pas"]))
    choices = [{}, {"matcher": "ess"}, {"matcher": "product"}]
    if scheme != "pas":
        choices = [{"p": [0.2]}, {"matcher": "switch", "steps": 1}, {"p": [0.5]}]
    targets = [{"rate": 0.01}, {"rate": 0.3}, {"rate": 4.2}, {"snr_db": -25.0}]
    size = {"order": draw(st.sampled_from([4, 8, 16])), "n": draw(st.sampled_from([34, 64, 101]))}
    return (
        size | {"scheme": scheme} | draw(st.sampled_from(choices)) | draw(st.sampled_from(targets))
    )


@pytest.mark.long
@settings(max_examples=8)
@given(hopeless())
@example({"order": 4, "scheme": "ldpc", "n": 130, "snr_db": 1.3, "matcher": "switch"})
@example({"order": 8, "scheme": "ldpc", "n": 128, "rate": 1, "p": [0.1, 0.3]})
@example({"order": 4, "scheme": "polar", "n": 34, "snr_db": -25.0, "p": [0.2]})
@example({"order": 128, "scheme": "pas", "n": 64, "rate": 4})
def test_what_a_refusal_suggests_works(request_):
    request_ = request_ | {"bler": 0.3}
    try:
        design = sbps.design_link(**request_)
    except ValueError as refusal:
        changes = list(suggestions(str(refusal)))
        assert changes or "no such" in str(refusal)
        for change in changes:
            assert sbps.design_link(**request_ | change).k > 0
    else:
        assert design.snr_db <= request_.get("snr_db", 80)


def test_the_lowest_rate_is_the_true_one():
    with pytest.raises(ValueError, match=r"from 0.5 to .*nearest design has rate 0.5$"):
        sbps.design_link(4, scheme="ldpc", n=64, rate=0.2, matcher="switch")


def test_pas_is_not_told_about_steps():
    with pytest.raises(
        ValueError, match=r"parity does not fit[^.]*\. With order=4 there is such a link$"
    ):
        sbps.design_link(8, snr_db=30, n=32, scheme="pas")
