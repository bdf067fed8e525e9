import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbps_sionna as sbps
from sbps_sionna._shapers.sphere import SignSphere
from sbps_sionna._shapers.stepwise import source_words
from sbps_sionna._shapers.switch import Switch
from sbps_sionna._theory.losses import switch_overflow
from tests.helpers import bits

PAPER = sbps.Shaping(32, [0.04, 0.24])


def plain_switch(shaping, lower, payload):
    """The paper's second implementation, one symbol at a time."""
    queues, quarter = [], shaping.order // 4
    for length, weight, _ in source_words(len(lower), shaping.p, None):
        matcher = sbps.EnumerativeMatcher(length, weight)
        queues.append(matcher.match(payload[: matcher.k]).tolist())
        payload = payload[matcher.k :]
    outer = []
    for value in map(int, lower):
        own = (value if value < quarter else 2 * quarter - 1 - value) // (quarter // shaping.steps)
        source = min(
            (i for i, queue in enumerate(queues) if queue), key=lambda i: (abs(i - own), i)
        )
        outer.append(queues[source].pop(0))
    return outer


@st.composite
def blocks(draw):
    """A shaping, and lower bits from so few values that sources often run dry."""
    m = draw(st.integers(2, 7))
    steps = 2 ** draw(st.integers(0, m - 2))
    p = draw(st.lists(st.sampled_from([0, 0.04, 0.3, 0.5, 1]), min_size=steps, max_size=steps))
    values = draw(st.lists(st.integers(0, 2 ** (m - 1) - 1), min_size=1, max_size=12))
    lower = np.random.default_rng(0).choice(values, (3, draw(st.integers(32, 150))))
    return sbps.Shaping(2**m, p), lower.astype(np.uint8)


@given(blocks())
def test_switch_against_the_plain_rule(block):
    shaping, lower = block
    switch = Switch(shaping.order, lower.shape[1], shaping.p)
    payload = bits(3, switch.k)
    outer = switch.shape_rows(lower, payload)
    assert outer.tolist() == [
        plain_switch(shaping, *row) for row in zip(lower, payload, strict=True)
    ]
    np.testing.assert_array_equal(switch.deshape_rows(lower, outer), payload)


@given(blocks())
def test_sphere_is_invertible_for_any_lower_bits(block):
    shaping, lower = block
    sphere = SignSphere(shaping.order, lower.shape[1], shaping.p)
    payload = bits(3, sphere.k)
    payload[0] = 1
    assert sphere.k == Switch(shaping.order, lower.shape[1], shaping.p).k
    np.testing.assert_array_equal(
        sphere.deshape_rows(lower, sphere.shape_rows(lower, payload)), payload
    )


def test_sphere_saves_energy_at_the_same_rate():
    lower = np.random.default_rng(0).integers(0, 16, (500, 1024), dtype=np.uint8)
    payload, inner = bits(500, 520), np.minimum(31 - 2.0 * lower, 1 + 2.0 * lower)
    energies = [
        np.mean(
            np.where(kind(32, 1024, PAPER.p).shape_rows(lower, payload), 32 - inner, inner) ** 2
        )
        for kind in (Switch, SignSphere)
    ]
    assert 10 * np.log10(energies[0] / energies[1]) > 0.03


def test_a_weight_that_is_a_tie_rounds_up():
    assert source_words(50, (0.29,), None) == [(50, 15, 1)]


@pytest.mark.parametrize(
    ("n", "epsilon", "small", "large"),
    [(256, 3.188, 0.0437, 0.0421), (1024, 6.382, 0.0219, 0.0211), (4096, 12.765, 0.0110, 0.0106)],
)
def test_reference_switch_loss(n, epsilon, small, large):
    assert switch_overflow(n) == pytest.approx(epsilon, abs=5e-4)
    for order, expected in ((8, small), (32, large)):
        assert sbps.loss_budget(sbps.Shaping(order, PAPER.p), n, 17).switch_db == pytest.approx(
            expected, abs=6e-5
        )


def test_reference_budget():
    budget = sbps.loss_budget(PAPER, 2000, 17)
    assert budget.matcher_db == pytest.approx((0.026 + 0.036) / 2, abs=5e-4)
    assert budget.quantization_db == pytest.approx(sbps.gap_db(PAPER, 2.819527), abs=1e-5)
    assert budget.total_db == budget.quantization_db + budget.matcher_db + budget.switch_db


def test_more_sources_lose_more_in_the_switch():
    p = [[0.2], [0.07, 0.29], [0.05, 0.09, 0.21, 0.38]]
    losses = [sbps.loss_budget(sbps.Shaping(32, row), 256, 17).switch_db for row in p]
    assert 0 == losses[0] < losses[1] < losses[2] < 0.1


def test_fewer_symbols_than_sources():
    with pytest.raises(ValueError, match="with 64 sources, must be an integer from 64"):
        Switch(256, 32, (0.1,) * 64)
