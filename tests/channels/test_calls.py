"""When a user's channel is called: on how many blocks, and in which slots."""

import pytest

import sbps_sionna as sbps
from tests import helpers

DESIGN = helpers.every_scheme()["ldpc"]


class Counting(sbps.abc.Channel):
    name = "counting"

    def __init__(self, blocks_per_call=None):
        self.blocks_per_call, self.calls = blocks_per_call, []

    def __call__(self, x, no, rng):
        self.calls.append(len(x))
        return x + no**0.5 * helpers.noise(rng, x)


class Blocked(sbps.abc.Channel):
    """Erases half of the blocks, the same ones each time, until the slot ``until``."""

    def __init__(self, until):
        self.name, self.until, self.slots = f"blocked until {until}", until, set()

    def follow(self, rng):
        is_blocked = rng.random(4096) < 0.5

        def send(x, no, slot):
            self.slots.add(slot)
            noise = no + 1e9 * is_blocked[: len(x)] * (slot < self.until)
            return x + no**0.5 * helpers.noise(rng, x), noise

        return send


def test_a_channel_is_tried_once_on_a_few_blocks():
    channel, long = Counting(), helpers.ldpc(16, 1024, [0.1, 0.3], 3200, 19)
    sbps.simulate(long, max_errors=None, max_blocks=42, channel=channel)
    assert sum(channel.calls) <= 48 + 32
    channel.calls.clear()
    sbps.simulate(long, max_errors=None, max_blocks=42, channel=channel)
    assert sum(channel.calls) == 48


def test_a_slow_channel_sets_its_batch():
    channel = Counting(blocks_per_call=3)
    (point,) = sbps.simulate(DESIGN, max_errors=None, max_blocks=10, channel=channel)
    assert point.blocks == 10 and max(channel.calls) == 3


@pytest.mark.parametrize(("until", "transmissions"), [(8, 2), (9, 3), (24, 4)])
def test_a_retransmission_meets_the_same_draw_a_round_trip_later(until, transmissions):
    channel, options = Blocked(until), {"harq": "chase", "max_errors": None, "max_blocks": 400}
    (point,) = sbps.simulate(DESIGN, 40, channel=channel, **options)
    assert channel.slots == {*range(0, 8 * transmissions, 8)}
    first, later = point.delivered[0], point.delivered[transmissions - 1]
    assert first + later == 400 and abs(first - 200) < helpers.SIGMAS * 10
    assert [point] == [*sbps.simulate(DESIGN, 40, channel=channel, workers=1, **options)]
