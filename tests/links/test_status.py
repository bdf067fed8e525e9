"""``ok`` is false for a word that the link has no evidence for."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import sbps_sionna as sbps
from sbps_sionna import nr
from sbps_sionna._links.design import chain_of
from tests import helpers
from tests.nr import links

BUILDERS = {name: (lambda one=one: one) for name, one in helpers.every_scheme().items()} | {
    "every level coded": lambda: helpers.polar(4, 64, [0.5], [20, 40]),
    "split levels": lambda: helpers.polar(4, 2048, [0.5], [400, 1400]),
    "repeated levels": lambda: helpers.polar(4, 64, [0.5], [4, 8]),
    "no crc": lambda: helpers.joint(4, 64, [0.5], [20, 40], list_size=1, crc=0),
    "nr": lambda: links.standard(22, 2)[0],
    "nr code blocks": lambda: links.standard(27, 18)[0],
    "nr pas": lambda: links.small("pas"),
}


@pytest.fixture(params=helpers.quick(BUILDERS, *(BUILDERS.keys() - {"nr pas"})))
def design(request):
    return BUILDERS[request.param]()


def test_an_erased_block_fails_in_every_form(design):
    own, n = design.constellation, design.n
    for no in (np.inf, 1e30, np.full((2, n), np.inf)):
        assert not sbps.receive(design, np.zeros((2, n)), no, True)[1].any()
    with np.errstate(divide="ignore"):
        forms = [np.zeros(own.order), np.log(own.pmf) + 3]
    if own.labeling == "gray":
        ones = own.pmf @ own.labels
        forms += [np.zeros(len(ones)), np.log(ones / (1 - ones))]
    for row in forms:
        assert not sbps.decode(design, np.tile(row, (2, n, 1)), True)[1].any()


def test_a_payload_of_zeros_that_was_heard_passes(design):
    x = sbps.transmit(design, np.zeros((2, design.k)), qam=False)
    decided, ok = sbps.receive(design, x, 1e-4, True)
    assert ok.all() and not decided.any()


@pytest.mark.parametrize("heard", [1, 0.1, 0.5])
def test_a_block_that_breaks_off_passes_only_if_it_is_right(design, heard):
    """A CRC of 11 bits under a list of 8 may pass a wrong word once in 256."""
    payload = helpers.bits(40, design.k)
    no = np.full((40, design.n), np.inf)
    no[:, : heard if heard == 1 else int(heard * design.n)] = 1e-4
    decided, ok = sbps.receive(design, sbps.transmit(design, payload, qam=False), no, True)
    assert (decided != payload).any(axis=1)[ok].sum() <= binom.isf(1 / helpers.ODDS, 40, 1 / 256)


def test_erasures_that_the_code_makes_up_for_pass():
    design = helpers.ldpc(8, 200, [0.5], 300)
    payload, no = helpers.bits(20, design.k), np.full((20, design.n), 1e-3)
    no[:, ::5] = np.inf
    decided, ok = sbps.receive(design, sbps.transmit(design, payload), no, True)
    assert ok.all() and (decided == payload).all()


@given(st.sampled_from(["polar", "split levels", "ldpc", "nr code blocks"]), st.floats(0, 1))
def test_the_count_of_heard_bits_against_a_plain_sum(name, share):
    design = BUILDERS[name]()
    quorum, erased = chain_of(design).quorum, np.random.default_rng(0).random((3, design.n)) < share
    plain = [
        [(~row[quorum.symbols[quorum.words == word]]).sum() for word in range(len(quorum.needed))]
        for row in erased
    ]
    assert quorum.heard(erased).tolist() == plain


@pytest.mark.parametrize("mcs", [4, 22, 27])
@pytest.mark.parametrize("versions", [(1,), (2,), (3,), (1, 2)], ids=str)
def test_a_missed_first_transmission_passes_only_right_blocks(mcs, versions):
    design = links.standard(mcs, 4)[0]
    payload = helpers.bits(200, design.k)
    received = {rv: (nr.retransmit(design, payload, rv), 1e-4) for rv in versions}
    missed = {0: (np.zeros((200, design.n // 2), complex), np.inf)}
    for heard in (received, missed | received):
        decided, ok = nr.combine(design, heard)
        np.testing.assert_array_equal(ok, (decided == payload).all(axis=1))


PRECODED = {
    "sphere": {"order": 16, "rate": 2.5, "n": 64, "p": [0.1, 0.3]},
    "unshaped": {"order": 4, "rate": 1, "n": 32, "p": [0.5]},
    "fading sign": {"order": 8, "rate": 1.5, "n": 64, "p": [0.2], "matcher": "sphere"}
    | {"channel": "rayleigh"},
}


@functools.cache
def precoded(name):
    return sbps.design_link(**PRECODED[name], scheme="joint", list_size=32, precoder=True)


@pytest.mark.filterwarnings("ignore:.*uncoded")
@pytest.mark.parametrize("name", PRECODED)
@pytest.mark.long
def test_a_precoded_link_passes_few_wrong_blocks_and_doubts_few_right_ones(name):
    """One in 20 and one in 5 at the most, each shown with the confidence of ``ODDS``."""
    design, rng = precoded(name), np.random.default_rng(0)
    payload = helpers.bits(50_000, design.k)
    x, no = sbps.transmit(design, payload), 10 ** (-design.snr_db / 10)
    if design.channel == "rayleigh":
        no = no / rng.exponential(size=x.shape)
    decided, ok = sbps.receive(design, x + np.sqrt(no) * rng.standard_normal(x.shape), no, True)
    wrong = (decided != payload).any(axis=1)
    assert 0.006 < wrong.mean() < 0.016
    assert binom.cdf(ok[wrong].sum(), wrong.sum(), 1 / 20) < 1 / helpers.ODDS
    assert binom.cdf((~ok[~wrong]).sum(), (~wrong).sum(), 1 / 5) < 1 / helpers.ODDS


@pytest.mark.long
def test_chase_combining_on_a_precoded_link_leaves_no_more_than_a_crc():
    design = precoded("sphere")
    options = {"snr_db": design.snr_db - 0.9, "max_errors": None, "max_blocks": 10_000}
    once, chase = (sbps.simulate(design, harq=kind, **options)[0] for kind in (None, "chase"))
    assert once.bler > 0.07 and chase.bler_interval[1] < 0.002
