"""What the layers must do in the plane and behind an observation, in Keras and in PyTorch."""

import numpy as np
from scipy.stats import fisher_exact

import sbps_sionna as sbps
from tests import antennas, helpers

OWN = helpers.constellations()["shaped cross"]


def check_mapper_and_demapper(module):
    rng = np.random.default_rng(0)
    labels = OWN.labels[rng.integers(32, size=(3, 20))]
    x = np.asarray(module.ASKMapper(OWN)(labels.astype("f")))
    np.testing.assert_allclose(x, OWN.map(labels), atol=1e-6)
    y = (x + 0.3 * helpers.noise(rng, x)).astype("F")
    for kind in ("bits", "points"):
        expected = sbps.demappers.Gaussian(kind)(sbps.Observation(y, 0.1), OWN)
        found = module.ASKDemapper(OWN, 10, logits_of=kind)(y)
        np.testing.assert_allclose(found, expected, atol=2e-4)


def _check_link(link, design, snr_db, blocks=600, **options):
    bits, decided = map(np.asarray, link(blocks, snr_db - 10 * np.log10(2 * design.rate)))
    (point,) = sbps.simulate(design, snr_db, max_errors=None, max_blocks=blocks, **options)
    table = [[one, blocks - one] for one in ((bits != decided).any(1).sum(), point.block_errors)]
    assert 30 < point.block_errors < 500 and fisher_exact(table).pvalue > 1 / helpers.ODDS


def check_a_link_in_the_plane(module, engine):
    design = sbps.design_link(None, points=OWN, rate=1.8, n=256, bler=0.3, scheme="pas")
    _check_link(module.Link(design, engine=engine), design, design.snr_db)


def check_a_link_behind_an_observation(module):
    design, options = helpers.every_scheme()["ldpc"], antennas.PAIR | {"qam": True}
    _check_link(module.Link(design, **options), design, 18, **options)
