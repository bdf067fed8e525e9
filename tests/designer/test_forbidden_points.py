"""PAS never sends a point of probability 0, and every link knows what it sends."""

from dataclasses import dataclass

import numpy as np
import pytest

import sbps_sionna as sbps

OUTER, INNER, HALF = [0.5, 0.3, 0.2, 0], [0.5, 0, 0.3, 0.2], [0.7, 0, 0, 0.3]


@dataclass(frozen=True)
class Blind(sbps.abc.Matcher):
    """A user's matcher that takes nothing from a pmf but its length."""

    n: int
    alphabet: int

    @classmethod
    def for_pmf(cls, pmf, n):
        return cls(1, len(pmf))

    @property
    def k(self):
        return self.alphabet.bit_length() - 1

    def match_rows(self, bits):
        return np.packbits(bits, axis=1, bitorder="little")

    def dematch_rows(self, words):
        return np.unpackbits(words, axis=1, count=self.k, bitorder="little")


def signed(amplitudes):
    return np.array([*amplitudes[::-1], *amplitudes]) / 2


def pas(amplitudes, matcher, **options):
    request = {"snr_db": 25, "n": 200, "bler": 0.3, "scheme": "pas", "matcher": matcher}
    return sbps.design_link(None, pmf=signed(amplitudes), **request | options)


def shares_sent(design):
    payload = np.random.default_rng(0).integers(2, size=(500, design.k))
    x = sbps.transmit(design, payload)
    assert (sbps.receive(design, x, 1e-4) == payload).all()
    nearest = abs(x[..., None] - design.constellation.points).argmin(axis=-1)
    return np.bincount(nearest.ravel(), minlength=design.order) / x.size


@pytest.mark.long
@pytest.mark.parametrize(
    ("amplitudes", "matcher", "options"),
    [
        (OUTER, "ess", {}),
        (INNER, "ess", {"matcher_length": 48}),
        ([0, 0, 1, 0], "ess", {}),
        ([0.4, 0.3, 0.2, 0.1, 0, 0, 0, 0], "ess", {}),
        (INNER, "ccdm", {}),
        (HALF, "product", {}),
        (HALF, "hierarchical", {}),
        (HALF, Blind, {}),
    ],
    ids=str,
)
def test_pas_sends_just_the_points_that_the_pmf_allows(amplitudes, matcher, options):
    design = pas(amplitudes, matcher, **options)
    if matcher is not Blind:
        design = sbps.LinkDesign.from_dict(design.to_dict())
    shares = shares_sent(design)
    assert ((shares > 0) == (signed(amplitudes) > 0)).all()
    np.testing.assert_allclose(shares, design.pmf, atol=0.007)  # over four standard errors


@pytest.mark.parametrize("amplitudes", [OUTER, INNER], ids=str)
def test_the_sphere_keeps_the_energy_of_the_pmf(amplitudes):
    energies = np.arange(-7, 8, 2) ** 2
    sent = pas(amplitudes, "ess").pmf @ energies
    assert sent == pytest.approx(signed(amplitudes) @ energies, rel=0.04)


@pytest.mark.parametrize("matcher", ["product", "hierarchical"])
def test_a_matcher_that_cannot_keep_off_a_point_is_refused(matcher):
    with pytest.raises(ValueError, match=f"2, 4, 8, ... amplitudes .* '{matcher}'; got 3"):
        pas(OUTER, matcher)


@pytest.mark.parametrize("support", [[0, 2, 1], [0, 1, 4], [0, 1], [], "012"], ids=str)
def test_a_bad_support_is_refused(support):
    with pytest.raises(ValueError, match=r"support must|words of the 2 amplitudes"):
        sbps.LinkDesign.from_dict(pas(OUTER, "ess").to_dict() | {"support": support})


@pytest.mark.long
@pytest.mark.parametrize("matcher", ["switch", "sphere", "polar"])
def test_a_zero_in_p_leaves_the_receiver_a_prior_for_all_that_is_sent(matcher):
    design = sbps.design_link(8, rate=2, n=128, bler=0.3, p=[0, 0.3], matcher=matcher)
    shares = shares_sent(design)
    assert (design.pmf[shares > 0] > shares[shares > 0] / 10).all()
    np.testing.assert_allclose(shares, design.pmf, atol=0.008)  # over four standard errors
