"""The power of a block does not depend on its payload."""

import numpy as np
import pytest

import sbps_sionna as sbps
from tests import helpers
from tests.helpers import SIGMAS, bits

FIELDS = {"iterations": 30, "code_bits": 3400}
ODD = list(range(1, 16, 2))
DESIGNS = {
    "ess": helpers.design(
        "pas", 16, 1024, 19, matcher="ess", **FIELDS,
        arguments={"n": 1024, "amplitudes": ODD, "max_energy": 35_000},
    ),
    "product": helpers.design(
        "pas", 16, 1024, 19, matcher="product", **FIELDS,
        arguments={"n": 1024, "weights": [150, 370, None]},
    ),
    "ldpc sphere": helpers.design("ldpc", 16, 1024, 19, matcher="sphere", p=[0.07, 0.29], **FIELDS),
    "sphere": helpers.polar(16, 1024, [0.07, 0.29], [200, 900, 1024], 17, "sphere"),
}  # fmt: skip


def dull_payloads(k):
    return np.stack([np.zeros(k), np.ones(k), np.arange(k) % 2, np.arange(k) % 97 == 0])


def powers(design, payload, part=slice(None)):
    return (sbps.transmit(design, payload)[:, part].astype(float) ** 2).mean(axis=1)


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_dull_payloads_have_the_power_of_random_ones(design):
    spread = powers(design, bits(300, design.k)).std()
    assert (abs(powers(design, dull_payloads(design.k)) - 1) < SIGMAS * spread + 1e-3).all()
    plain = sbps.LinkDesign.from_dict(design.to_dict() | {"whiten": False})
    assert powers(plain, dull_payloads(design.k))[0] < 1 - SIGMAS * spread and plain.id != design.id


@pytest.mark.parametrize(
    "options", [{"p": [0.07, 0.29], "scheme": "ldpc"}, {"scheme": "pas"}], ids=str
)
@pytest.mark.long
def test_the_switch_and_ccdm_keep_the_plain_index_unless_asked(options):
    request = {"rate": 2.9, "n": 512, "bler": 0.4, "decoder": "flooding", **options}
    plain, white = (sbps.design_link(16, whiten=w, **request) for w in (None, True))
    zeros, tail = np.zeros((1, plain.k)), slice(-64, None)
    assert not plain.to_dict()["whiten"] and powers(plain, zeros, tail) > 2.5
    assert (
        abs(powers(white, zeros, tail) - 1) < SIGMAS * powers(white, bits(300, white.k), tail).std()
    )


@pytest.mark.parametrize(
    "options", [{"scheme": "pas", "matcher": "product"}, {"scheme": "joint"}], ids=str
)
@pytest.mark.long
def test_the_designer_whitens_the_others(options):
    assert sbps.design_link(8, rate=2.1, n=128, bler=0.3, **options).to_dict()["whiten"]
