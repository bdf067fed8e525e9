"""LDPC links with so few rounds that the decoder's schedule decides their error rate."""

import numpy as np

import sbps_sionna as sbps
from tests import helpers

_ROUNDS, _BLOCKS = 4, 400


def _staircase_code():
    """Each check shares a bit with the next, so no two neighbours can be in one layer."""
    rng, checks = np.random.default_rng(0), 48
    information = rng.random((checks, 144)).argsort(axis=0) < 3
    parity = np.eye(checks) + np.eye(checks, k=-1)
    return sbps.LdpcCode(np.hstack([information, parity]), _ROUNDS)


def design(code, decoder="layered"):
    fields = {"p": [0.5], "matcher": None, "decoder": decoder}
    if code == "5G":
        return helpers.design("ldpc", 8, 64, 15.5, code_bits=130, iterations=_ROUNDS, **fields)
    return sbps.design_link(
        8, code=_staircase_code(), scheme="ldpc", p=[0.5], bler=0.2, decoder=decoder
    )


def received(design):
    return helpers.noisy(sbps.transmit(design, helpers.bits(_BLOCKS, design.k)), design.snr_db)


def assert_no_worse_than_the_design(design, y, failed):
    """McNemar's test against the native decoder, which flooding must fail on the same noise.

    It is one-sided, because Sionna's check rule is exact and the native one an approximation.
    """
    flooding = sbps.LinkDesign.from_dict(design.to_dict() | {"decoder": "flooding"})
    own, flooded = (
        ~sbps.receive(one, y, 10 ** (-design.snr_db / 10), True)[1] for one in (design, flooding)
    )

    def sigmas(other):
        return (other.sum() - own.sum()) / max((other != own).sum(), 1) ** 0.5

    assert sigmas(failed) < helpers.SIGMAS < sigmas(flooded)
