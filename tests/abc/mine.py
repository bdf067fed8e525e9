"""Parts as a user would write them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

import sbps_sionna as sbps


@sbps.register("test table")
@dataclass(frozen=True)
class TableMatcher(sbps.abc.Matcher):
    """The 2^k words of least energy, from a table."""

    n: int
    k: int
    alphabet: int

    def _table(self):
        words = np.indices((self.alphabet,) * self.n).reshape(self.n, -1).T
        return words[np.argsort(((2 * words + 1) ** 2).sum(axis=1), kind="stable")[: 2**self.k]]

    def match_rows(self, bits):
        return self._table()[bits @ 2 ** np.arange(self.k)]

    def dematch_rows(self, words):
        places, ranks = self.alphabet ** np.arange(self.n), np.zeros(self.alphabet**self.n, int)
        ranks[self._table() @ places] = np.arange(2**self.k)
        return ranks[words @ places][:, None] >> np.arange(self.k) & 1


@sbps.register("test cheapest")
@dataclass(frozen=True)
class Cheapest(sbps.abc.Shaper):
    """The k symbols whose outer point costs the least carry one bit each."""

    order: int
    n: int
    k: int

    @classmethod
    def candidates(cls, wanted):
        return [cls(wanted.order, wanted.n, wanted.n * part // 8) for part in (2, 3, 4, 5)]

    def _free(self, lower):
        edge = np.minimum(lower, self.order // 2 - 1 - lower).astype(int)
        return np.argsort(-edge, axis=1, kind="stable")[:, : self.k]

    def shape_rows(self, lower, bits):
        outer = np.zeros_like(lower)
        np.put_along_axis(outer, self._free(lower), bits, axis=1)
        return outer

    def deshape_rows(self, lower, outer):
        return np.take_along_axis(outer, self._free(lower), axis=1)


@sbps.register("test parity")
@dataclass(frozen=True)
class SingleParity(sbps.abc.Code):
    """One parity bit. If it fails, the weakest bit is flipped."""

    n: int

    @property
    def k(self):
        return self.n - 1

    def encode_rows(self, bits):
        return np.hstack([bits, bits.sum(axis=1, keepdims=True) % 2])

    def decode_rows(self, logits):
        word = logits > 0
        word[np.arange(len(word)), abs(logits).argmin(axis=1)] ^= word.sum(axis=1) % 2 == 1
        return word[:, :-1], np.ones(len(word), bool)


@sbps.register("test noise")
@dataclass(frozen=True)
class Noisier(sbps.abc.Channel):
    """Gaussian noise that is ``factor`` times too strong, which the receiver is told."""

    factor: float = 2.0

    def __call__(self, x, no, rng):
        noise = rng.standard_normal(x.shape)
        if np.iscomplexobj(x):
            noise = (noise + 1j * rng.standard_normal(x.shape)) / np.sqrt(2)
        return x + np.sqrt(self.factor * no) * noise, self.factor * no


def random_matrix(checks, n, seed=0):
    """Three ones a column, in any order, so that the encoder has a gap to solve."""
    rng = np.random.default_rng(seed)
    rows = rng.permutation(3 * n) % checks
    ones = sparse.csr_array((np.ones(3 * n), (rows, np.arange(3 * n) // 3)), (checks, n))
    return (ones > 0).astype(np.uint8)


def accumulating_matrix(checks, n, seed=0):
    """DVB-S2's form: random information columns, then a staircase of parity."""
    staircase = sparse.eye_array(checks) + sparse.eye_array(checks, k=-1)
    return sparse.hstack([random_matrix(checks, n - checks, seed), staircase], "csr")


def alist_lines(matrix, padded=True):
    sides = [sparse.csr_array(side) for side in (matrix.T, matrix)]
    lists = [[row + 1 for row in np.split(s.indices, s.indptr[1:-1])] for s in sides]
    widths = [max(map(len, side)) for side in lists]
    lines = [matrix.shape[::-1], widths, *([len(row) for row in side] for side in lists)]
    for side, width in zip(lists, widths, strict=True):
        lines += [[*row, *[0] * (width - len(row)) * padded] for row in side]
    return [" ".join(map(str, line)) for line in lines]


def requests():
    """For each kind of part, the arguments of a small link that holds one."""
    ldpc = sbps.LdpcCode(random_matrix(48, 256))
    sets = [[31, 47, *range(53, 56), *range(57, 64)], range(12, 64), range(64)]
    small = {"n": 64, "bler": 0.2}
    return {
        name: small | arguments
        for name, arguments in {
            "pas matcher": {
                "order": 8,
                "n": 128,
                "k": 280,
                "scheme": "pas",
                "matcher": TableMatcher(4, 7, 4),
            },
            "sources": {
                "order": 8,
                "k": 110,
                "matcher": [TableMatcher(8, 3, 2), TableMatcher(8, 6, 2)],
            },
            "shaper": {"order": 16, "k": 150, "matcher": Cheapest(16, 32, 14)},
            "ldpc shaper": {"order": 16, "k": 165, "scheme": "ldpc", "matcher": Cheapest},
            "ldpc code": {"order": 16, "scheme": "ldpc", "code": ldpc, "p": [0.1, 0.3]},
            "padded code": {"order": 16, "scheme": "ldpc", "code": ldpc, "k": 170, "p": [0.2]},
            "pas code": {"order": 16, "scheme": "pas", "code": ldpc, "k": 170},
            "own code": {"order": 8, "scheme": "ldpc", "code": SingleParity(12), "p": [0.2]},
            "polar sets": {"order": 16, "code": sets, "p": [0.1, 0.3]},
            "joint sets": {"order": 16, "scheme": "joint", "code": sets, "p": [0.1, 0.3]},
            "level codes": {
                "order": 8,
                "code": [sbps.PolarCode(20, 64), SingleParity(64)],
                "p": [0.2],
            },
            "channel": {"order": 8, "k": 110, "p": [0.2], "channel": Noisier(3.0), "qam": True},
        }.items()
    }
