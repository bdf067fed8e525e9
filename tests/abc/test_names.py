"""A subclass never goes by its parent's name, and so never gets its stored counts."""

from dataclasses import dataclass

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna.channels.awgn import Awgn
from sbps_sionna.channels.probes import fades_of
from sbps_sionna.channels.rayleigh import Rayleigh
from tests import helpers


class Noisy(sbps.abc.Channel):
    def __call__(self, x, no, rng):
        return x + no**0.5 * rng.standard_normal(x.shape)


class InBody(Noisy):
    name = "quiet"


class Computed(Noisy):
    name = property(lambda self: "quiet")


@dataclass(frozen=True)
class Field(Noisy):
    name: str = "quiet"


class InConstructor(Noisy):
    def __init__(self):
        self.name = "quiet"


class NoChannel:
    name = "quiet"
    __call__ = Noisy.__call__


def deaf(parent, **body):
    def call(self, x, no, rng):
        return parent.__call__(self, x, 1e4 * no, rng)

    return type("Deaf", (parent,), {"__call__": call, "__module__": __name__} | body)


def simulate(channel, **options):
    return sbps.simulate(helpers.small(), 40, channel=channel, max_blocks=50, **options)[0]


@pytest.mark.parametrize("parent", [InBody, Computed, Field, NoChannel, Awgn])
def test_a_channel_does_not_inherit_a_name(parent, tmp_path):
    path = tmp_path / "results.csv"
    assert simulate(parent(), out=path).bler == 0
    with pytest.raises(ValueError, match="A subclass does not inherit one"):
        simulate(deaf(parent)(), out=path)
    point = simulate(deaf(parent)(), out=path, channel_name="deaf")
    assert (point.channel, point.bler) == ("deaf", 1)


def test_a_name_from_a_parents_constructor_gets_the_class_before_it(tmp_path):
    kinds = InConstructor, deaf(InConstructor)
    points = [simulate(kind(), out=tmp_path / "results.csv") for kind in kinds]
    assert [(one.channel, one.bler) for one in points] == [("quiet", 0), ("deaf: quiet", 1)]


def test_a_subclass_keeps_a_name_that_it_is_given():
    assert simulate(deaf(InBody, name="mine")()).channel == "mine"
    assert simulate(deaf(Field)("mine")).channel == "mine"
    assert simulate(sbps.register("test child")(deaf(InBody))()).channel == "test child"


def test_the_designer_measures_the_fades_of_a_subclass():
    fades = fades_of(deaf(Rayleigh)(), 64, False)
    assert np.dot(fades.gains_db, fades.shares) < -30


def test_a_demapper_does_not_inherit_a_name():
    class Exact:
        def __call__(self, y, no):
            return helpers.point_logits(helpers.small(), y, no.mean())

    kinds = Exact, type("Child", (Exact,), {})
    parent, child = (simulate("awgn", demapper=kind()).demapper for kind in kinds)
    assert parent.startswith("exact-") and child.startswith("child-")


@pytest.mark.long
def test_a_matcher_or_a_code_does_not_inherit_an_id():
    def child(parent):
        return type("Child", (parent,), {"__module__": __name__})

    matrix = np.hstack([np.random.default_rng(0).random((24, 72)) < 0.15, np.eye(24)])
    request = {"scheme": "pas", "bler": 0.3}
    for argument, parent, arguments, more in (
        ("matcher", sbps.SphereMatcher, (64, [1, 3, 5, 7], 800), {"n": 128, "rate": 2.2}),
        ("code", sbps.LdpcCode, (matrix,), {"decoder": "flooding"}),
    ):
        first, second = (
            sbps.design_link(8, **{argument: kind(*arguments)}, **request, **more)
            for kind in (parent, child(parent))
        )
        assert first.id != second.id
