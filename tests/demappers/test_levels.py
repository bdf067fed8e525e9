"""The demapper's kernels and tables against plain sums."""

import numpy as np
import pytest
from scipy.special import logsumexp

import sbps_sionna as sbps
from sbps_sionna.demappers.levels import LevelDemapper, marginal_logits
from tests.helpers import noisy


@pytest.mark.parametrize("snr_db", [-30, 0, 17, 30, 60])
@pytest.mark.parametrize(("labeling", "multistage"), [("natural", True), ("gray", False)])
def test_each_way_to_a_logit_against_plain_sums(snr_db, labeling, multistage):
    shaping = sbps.Shaping(32, [0.04, 0.24])
    rng = np.random.default_rng(0)
    no = 0.1 ** (snr_db / 10)
    points = shaping.points / np.sqrt(shaping.energy)
    sent = rng.choice(32, (1, 2000), p=shaping.pmf)
    labels = np.arange(32) if labeling == "natural" else np.arange(32) ^ np.arange(32) >> 1
    y = noisy(points[sent], snr_db)
    demapper = LevelDemapper(sbps.Constellation(points, shaping, labeling), multistage)
    metrics = np.log(shaping.pmf) - (y[..., None] - points) ** 2 / (2 * no)
    for level in range(5):
        known = (sent % 2**level * multistage).astype(np.uint8)
        allowed = labels % 2**level * multistage == known[..., None]
        zero, one = (
            logsumexp(metrics, axis=-1, b=allowed & (labels >> level & 1 == bit)) for bit in (0, 1)
        )
        exact, each = one - zero, np.full(y.shape, no, np.float32)
        summed = marginal_logits(demapper.options[level], metrics, known)
        np.testing.assert_allclose(summed, exact, rtol=1e-5, atol=1e-5)
        # The vector kernels work in float32. 1e-4 of a logit is 0.0004 dB.
        np.testing.assert_allclose(demapper.logits(level, y, each, known), exact, 1e-4, 5e-4)
        if not multistage:
            at_once = demapper.each_level(y, each)[level]
            np.testing.assert_allclose(at_once.clip(-60, 60), exact.clip(-60, 60), 1e-4, 5e-4)
        # 0.01 dB is 0.23% of a logit. The table must cost less information than that much noise.
        tabled, signs = demapper.logits(level, y, no, known), 1 - 2 * (labels[sent] >> level & 1)
        np.testing.assert_allclose(tabled, exact, rtol=0.02, atol=0.02)
        assert np.logaddexp(0, signs * tabled).mean() - np.logaddexp(0, signs * exact).mean() < 2e-4
