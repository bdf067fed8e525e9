import numpy as np
import pytest
from scipy.stats import fisher_exact

import sbps_sionna as sbps
from sbps_sionna import nr
from sbps_sionna._simulation.point import _ratio_interval
from tests import helpers
from tests.nr import links

FIXED = {"max_errors": None, "max_blocks": 1500}


def alike(a, b):
    table = [[one.block_errors, one.blocks - one.block_errors] for one in (a, b)]
    return fisher_exact(table).pvalue > 1 / helpers.ODDS


@pytest.mark.long
@pytest.mark.parametrize("family", ["nr", "sign-bit", "pas"])
def test_four_repeats_are_worth_6_db_and_new_parity_more(family):
    design = links.small(family)
    (once,) = sbps.simulate(design, **FIXED)
    low = design.snr_db - 10 * np.log10(4)
    chase, ir = (sbps.simulate(design, low, harq=kind, **FIXED)[0] for kind in ("chase", "ir"))
    assert alike(once, chase) and chase.transmissions > 3.99
    assert ir.delivered == (0, 1500, 0, 0) and ir.throughput == design.rate / 2


def test_the_first_transmission_is_that_of_a_plain_run():
    design = links.small("pas")
    plain, harq = (sbps.simulate(design, harq=kind, **FIXED)[0] for kind in (None, "ir"))
    assert harq.delivered[0] == plain.blocks - plain.block_errors
    assert plain.throughput == design.rate * (1 - plain.bler)


def test_chase_combining_weighs_fades():
    """Against a channel that is the combination: two Rayleigh branches."""

    def branches(x, no, rng):
        noise = no / rng.gamma(2, size=x.shape)
        return x + np.sqrt(noise / 2) * rng.normal(size=(*x.shape, 2)).view(complex)[..., 0], noise

    design, options = links.small("nr"), {"snr_db": 18.6, **FIXED}
    (twice,) = sbps.simulate(
        design, channel="rayleigh", harq="chase", max_transmissions=2, **options
    )
    (once,) = sbps.simulate(design, channel=branches, **options)
    assert 0.05 < once.bler < 0.95 and alike(once, twice)


def test_counts_resume_merge_and_ignore_the_workers(tmp_path):
    design, path = links.small("sign-bit"), tmp_path / "harq.csv"
    options = {"snr_db": 7, "harq": "ir", "max_transmissions": 3, "max_errors": None}
    whole = sbps.simulate(design, max_blocks=1100, workers=1, **options)
    sbps.simulate(design, max_blocks=333, out=path, **options)
    assert sbps.simulate(design, max_blocks=1100, out=path, **options) == whole
    assert sbps.Results.load(path) == whole and whole[0].harq == "ir x3"
    sbps.simulate(design, 7, max_blocks=10, out=path)
    assert len(sbps.Results.load(path).curves()) == 2
    path.write_text(path.read_text().replace("D1=0", "D1=1"))
    with pytest.raises(ValueError, match="does not match its check"):
        sbps.Results.load(path)


@pytest.mark.parametrize("shares", [[0.7, 0.2, 0.05, 0.05], [0.99, 0.01, 0, 0], [0, 0.03, 0, 0.97]])
def test_the_throughput_interval_covers(shares):
    """2000 trials of a 95% interval cover at least 93% of the time, at 3.9 deviations."""
    truth = sum(shares[:2]) / (np.array(shares) @ [1, 2, 1, 2])
    counts = np.random.default_rng(0).multinomial(300, shares, 2000)
    low, high = np.transpose([_ratio_interval(tuple(one[:2]), tuple(one[2:])) for one in counts])
    assert np.mean((low <= truth) & (truth <= high)) > 0.93


def test_refusals():
    design = links.small("nr")
    with pytest.raises(ValueError, match="can only be repeated"):
        sbps.simulate(helpers.small(), harq="ir")
    with pytest.raises(ValueError, match="max_transmissions must be an integer from 1 to 4"):
        sbps.simulate(design, harq="ir", max_transmissions=5)
    with pytest.raises(ValueError, match="max_transmissions needs harq"):
        sbps.simulate(design, max_transmissions=2)
    with pytest.raises(ValueError, match="every y must hold the same blocks"):
        nr.combine(design, {rv: (np.zeros((rv + 1, design.n)), 1) for rv in (0, 2)})
