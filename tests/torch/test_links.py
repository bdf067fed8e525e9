"""``Link``, and Sionna 2 blocks as the channel of ``simulate`` and ``design_link``."""

import random

import numpy as np
import pytest
import torch
from scipy.stats import fisher_exact
from sionna.phy import channel, config
from sionna.phy.utils import sim_ber

import sbps_sionna as sbps
from sbps_sionna import torch as blocks
from sbps_sionna.torch.seeding import _seed
from tests import helpers

DESIGN = helpers.small()
COUNT = {"max_errors": None, "max_blocks": 8192}


def ebno_db(snr_db):
    return snr_db - 10 * np.log10(2 * DESIGN.rate)


def assert_same_rate(errors, **options):
    expected = sbps.simulate(DESIGN, **options, **COUNT)[0].block_errors
    table = [[count, COUNT["max_blocks"] - count] for count in (errors, expected)]
    assert expected > 50 and fisher_exact(table).pvalue > 1 / helpers.ODDS


def numpy_noise(x, no, rng):
    return x + np.sqrt(no) * rng.standard_normal(x.shape).astype("f")


@pytest.mark.parametrize(
    ("own", "qam", "like", "snr_db"),
    [
        (None, False, "awgn", 14),
        (channel.AWGN(), True, "awgn", 14),
        (numpy_noise, False, "awgn", 14),
        ("rayleigh", True, "rayleigh", 28),
    ],
)
def test_a_link_has_the_error_rate_of_simulate(own, qam, like, snr_db):
    config.seed = 0
    bits, decided = blocks.Link(DESIGN, own, qam)(8192, ebno_db(snr_db))
    assert abs(bits.mean() - 0.5) < helpers.SIGMAS * 0.5 / bits.numel() ** 0.5
    assert_same_rate(int((bits != decided).any(1).sum()), snr_db=snr_db, channel=like, qam=qam)


def test_sim_ber_compiles_a_link_with_inductor():
    config.seed = 0
    link, snrs = blocks.Link(DESIGN), torch.tensor([ebno_db(14)])
    rate = sim_ber(link, snrs, 2048, 4, compile_mode="default", verbose=False)[1]
    assert_same_rate(round(rate.item() * 8192), snr_db=14)
    compiled = torch.compile(lambda *inputs: link(*inputs), fullgraph=True, backend="aot_eager")
    assert not torch.equal(compiled(4, snrs[0])[0], compiled(4, snrs[0])[0])


def test_a_module_stands_in_for_the_demapper():
    config.seed = 0
    demapper = blocks.ASKDemapper(DESIGN.constellation, logits_of="points")
    (point,) = sbps.simulate(DESIGN, 14, demapper=demapper, **COUNT)
    assert abs(point.block_errors - sbps.simulate(DESIGN, 14, **COUNT)[0].block_errors) <= 3
    bits, decided = blocks.Link(DESIGN, demapper=demapper)(8192, ebno_db(14))
    assert_same_rate(int((bits != decided).any(1).sum()), snr_db=14)


class Noise(torch.nn.Module):
    """A user's channel, whose noise comes from ``draw(self, shape)``."""

    def __init__(self, draw):
        super().__init__()
        self.draw, self.generator = draw, torch.Generator()

    def forward(self, x, no):
        return x + no.sqrt() * torch.as_tensor(self.draw(self, x.shape), dtype=x.dtype)


DRAWS = {
    "global": lambda _, shape: torch.randn(shape),
    "own": lambda own, shape: torch.randn(shape, generator=own.generator),
    "sionna": lambda _, shape: torch.randn(shape, generator=config.torch_rng()),
    "numpy": lambda _, shape: config.np_rng.standard_normal(shape),
}


def draws():
    own = torch.rand(1, generator=config.torch_rng()).item()
    return own, torch.rand(1).item(), config.np_rng.random(), config.py_rng.random()


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
def test_counts_follow_the_seed_alone_and_leave_the_users_generators(draw):
    def run(**options):
        return sbps.simulate(DESIGN, 14, channel=Noise(draw), **options, **COUNT)[0].bit_errors

    config.seed = 7
    before, python = draws(), random.getstate()
    config.seed = 7
    counts = run(workers=1), run(workers=2), run(seed=1)
    assert draws() == before and random.getstate() == python
    assert counts[0] == counts[1] != counts[2]
    assert_same_rate(
        sbps.simulate(DESIGN, 14, channel=Noise(draw), **COUNT)[0].block_errors, snr_db=14
    )


def test_a_seed_counts_beyond_its_low_32_bits():
    def sample(seed):
        generator = torch.Generator()
        _seed(generator, np.random.default_rng(seed))
        return torch.rand(4, generator=generator)

    plain = torch.Generator().manual_seed(int(np.random.default_rng(0).integers(2**63)))
    assert torch.equal(sample(0), sample(0))
    assert not torch.equal(sample(0), torch.rand(4, generator=plain))


def test_results_resume_and_repeated_noise_is_refused(tmp_path):
    options = {"channel": channel.AWGN(), "qam": True, "channel_name": "theirs", "max_errors": None}
    sbps.simulate(DESIGN, max_blocks=1000, out=tmp_path / "a.csv", **options)
    (resumed,) = sbps.simulate(DESIGN, max_blocks=9000, out=tmp_path / "a.csv", **options)
    assert resumed.bit_errors == sbps.simulate(DESIGN, max_blocks=9000, **options)[0].bit_errors
    fixed = Noise(lambda _, shape: torch.randn(shape, generator=torch.Generator().manual_seed(0)))
    with pytest.raises(ValueError, match="must draw fresh noise"):
        sbps.simulate(DESIGN, channel=fixed)


def test_a_design_for_a_block_repeats_and_meets_its_target():
    options = {"channel": blocks.SaturatingAmplifier(backoff_db=9), "qam": True}
    design, again = (
        sbps.design_link(8, rate=1.5, n=64, bler=0.1, p=[0.2], **options) for _ in range(2)
    )
    assert design == again and design.channel.startswith("amplifier (backoff 9")
    assert 0.07 < sbps.simulate(design, max_errors=400, **options)[0].bler < 0.13


def test_a_module_whose_demapper_cannot_follow_the_snr_gets_a_warning():
    design = helpers.small()
    model = torch.nn.Sequential(blocks.ASKDemapper(design.constellation, 14, logits_of="points"))
    with pytest.warns(match="its ASKDemapper stays at 14 dB at every SNR"):
        sbps.simulate(design, 19, demapper=model, max_blocks=10)
