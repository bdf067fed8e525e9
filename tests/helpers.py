"""Small designs written out by hand, and statistical bounds."""

import functools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import chisquare

import sbps_sionna as sbps
from sbps_sionna._codes.polar.information_sets import shortened_bits, to_hex
from sbps_sionna._codes.standard import polar_sequence

ROOT = Path(__file__).parent.parent
DATA = Path(__file__).parent / "data"
#: Every statistical test would fail a right implementation on one seed in this many.
ODDS = 10_000
SIGMAS = 3.9


def design(scheme, order, n, snr_db, **fields):
    head = {"format": "sbps-link-design", "version": 3, "snr_db": snr_db, "bler": 0.01}
    return sbps.LinkDesign.from_dict(head | {"scheme": scheme, "order": order, "n": n} | fields)


def _shaped(p, matcher):
    return {"p": list(p), "matcher": None if list(p) == [0.5] else matcher}


def polar(order, n, p, bits, snr_db=15, matcher="switch", list_size=8, **more):
    """Each level is coded wherever the standard has a code for it."""
    count = -(-n // 1024)
    codewords = [count * (12 * count <= k <= n - 12 * count) for k in bits]
    fields = {"bits": bits, "codewords": codewords, "list_size": list_size}
    return design("polar", order, n, snr_db, **_shaped(p, matcher), **fields, **more)


def joint(order, n, p, bits, snr_db=15, matcher="sphere", list_size=8, crc=11):
    shortened = shortened_bits(n)
    ranking = [bit for bit in polar_sequence(len(shortened))[::-1] if not shortened[bit]]
    masks = [to_hex(ranking[:k], n) for k in bits]
    fields = {"information": masks, "crc": crc, "list_size": list_size}
    return design("joint", order, n, snr_db, **_shaped(p, matcher), **fields)


def ldpc(order, n, p, code_bits, snr_db=15, matcher="switch"):
    return design(
        "ldpc", order, n, snr_db, **_shaped(p, matcher), code_bits=code_bits, iterations=30
    )


def pas(order, n, matcher, code_bits, snr_db=15, /, **arguments):
    fields = {"matcher": matcher, "code_bits": code_bits, "arguments": arguments}
    return design("pas", order, n, snr_db, iterations=30, **fields)


def small():
    """Has about 5% wrong blocks at its SNR."""
    return polar(8, 64, [0.1, 0.3], [20, 64], snr_db=15)


def every_scheme():
    return {
        "polar": polar(16, 64, [0.1, 0.3], [2, 30, 64], 17),
        "polar unshaped": polar(8, 48, [0.5], [0, 14, 48], 13),
        "polar sphere": polar(8, 64, [0.2], [20, 64], 15, "sphere"),
        "joint": joint(16, 100, [0.1, 0.3], [10, 70, 100], 17),
        "joint switch": joint(8, 64, [0.1, 0.3], [30, 64], 14, "switch", 40),
        "ldpc": ldpc(16, 64, [0.1, 0.3], 200, 19),
        "ldpc unshaped": ldpc(8, 64, [0.5], 110, 14),
        "ldpc sphere": ldpc(32, 48, [0.1, 0.3], 190, 25, "sphere"),
        "pas ccdm": pas(8, 128, "ccdm", 310, 15, composition=[56, 40, 22, 10]),
        "pas ess": pas(8, 128, "ess", 310, 15, n=128, amplitudes=[1, 3, 5, 7], max_energy=1600),
        "pas product": pas(8, 128, "product", 310, 15, n=128, weights=[30, None]),
    }


def other_designs():
    def changed(name, **fields):
        document = every_scheme()[name].to_dict()
        kept = {key: value for key, value in document.items() if key not in ("k", "rate")}
        return sbps.LinkDesign.from_dict(kept | fields)

    uneven = [-19, -15, -12, -9.5, -7, -5, -3, -1, 1, 3, 5, 7, 9.5, 12, 15, 19]
    last = {"matcher": "ccdm", "arguments": {"composition": [14, 10, 6, 2]}}
    return {
        "uneven joint": changed("joint", points=uneven),
        "uneven ldpc": changed("ldpc", points=uneven, whiten=True, qam=True),
        "short words": changed("polar", matcher_length=12),
        "short spheres": changed("ldpc sphere", matcher_length=20),
        "short pas": changed("pas ccdm", arguments={"composition": [21, 15, 8, 4]}, remainder=last),
        "layered": changed("ldpc", decoder="layered"),
        "full list": changed("polar", bits=[14, 50, 64], codewords=[1, 1, 0], snr_db=19),
    }


@functools.cache
def constellations():
    """Some that are no ASK."""
    cross, square = sbps.Constellation.qam(32), sbps.Constellation.qam(1024)
    return {
        "cross": cross,
        "shaped cross": cross.maxwell_boltzmann(2.3),
        "apsk": sbps.Constellation.apsk([4, 12], [1, 2.85]),
        "lopsided": sbps.Constellation([0, 1, 2.1, 3.3, 4.6, 6, 7.5, 9.1]),
        "large": sbps.Constellation(square.points * 1j**0.1, labeling=square.labels),
    }


def quick(cases, *names):
    """Test parameters, of which all but ``names`` are left to the long tests."""
    return [one if one in names else pytest.param(one, marks=pytest.mark.long) for one in cases]


RIVALS = {
    "polar matcher": {"matcher": "polar", "p": [0.1, 0.3]},
    "coded sign": {"matcher": "polar", "scheme": "joint", "channel": "rayleigh"},
    "two coded levels": {"shaped_levels": 2, "channel": "rayleigh"},
    "trellis": {"matcher": "trellis"},
    "ldpc trellis": {"matcher": "trellis", "scheme": "ldpc"},
    "hierarchical": {"matcher": "hierarchical", "scheme": "pas"},
}


@functools.cache
def rival(name):
    return sbps.design_link(16, rate=2.7, n=150, bler=0.2, **RIVALS[name])


def matcher_runs(design):
    shaper = design._scheme.shaper
    return (shaper.matcher if design.scheme == "pas" else shaper.words).runs


def local_cluster(folder, workers):
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=folder,
    )  # fmt: skip


def bits(*shape, seed=0):
    return np.random.default_rng(seed).integers(0, 2, shape, dtype=np.uint8)


def noisy(x, snr_db, seed=1):
    y = np.asarray(x) + 10 ** (-snr_db / 20) * noise(np.random.default_rng(seed), x)
    return y.astype(np.complex64 if np.iscomplexobj(x) else np.float32)


def noise(rng, x):
    """Gaussian of power 1, and as real or complex as ``x``."""
    real = rng.standard_normal(np.shape(x))
    return (real + 1j * rng.standard_normal(np.shape(x))) / 2**0.5 if np.iscomplexobj(x) else real


def bit_logits(own, logits):
    """Those of a constellation's label bits, from those of its points."""
    ones = own.labels.T
    return np.stack([logsumexp(logits, -1, b) - logsumexp(logits, -1, 1 - b) for b in ones], -1)


def point_logits(design, y, no):
    """The exact log posterior of each point, worked out apart from the package."""
    own = design.constellation
    with np.errstate(divide="ignore"):
        return np.log(own.pmf) - (np.asarray(y, float)[..., None] - own.points) ** 2 / (2 * no)


def point_numbers(x, pmf):
    points = np.arange(1 - len(pmf), len(pmf), 2)
    numbers = (np.asarray(x) * np.sqrt(pmf @ points**2) + len(pmf) - 1) / 2
    np.testing.assert_allclose(numbers, np.rint(numbers), atol=1e-3)
    return np.rint(numbers).astype(int)


def assert_frequencies(numbers, pmf):
    """Pearson's test. Matchers vary less than independent draws, which only makes it milder."""
    counts = np.bincount(np.ravel(numbers), minlength=len(pmf))
    common = pmf * counts.sum() >= 5
    assert counts[~common].sum() <= 10 + 5 * pmf[~common].sum() * counts.sum()
    expected = pmf[common] / pmf[common].sum() * counts[common].sum()
    assert chisquare(counts[common], expected).pvalue > 1 / ODDS


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=500, **options)


def counting_bits(k):
    """Fixed, irregular bits that no library's generator has a part in."""
    return np.array([bin(i * i + 7 * i).count("1") % 2 for i in range(k)])
