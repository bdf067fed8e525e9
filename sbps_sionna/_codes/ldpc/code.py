"""A user's LDPC code."""

import copy
import os
from pathlib import Path
from typing import Any

import numpy as np

from sbps_sionna._base import parts, validators
from sbps_sionna._base.frozen import from_fields
from sbps_sionna._base.validators import Bits, Flags, Floats, Ints
from sbps_sionna._codes.guarded import MAX_CODE_LENGTH
from sbps_sionna._codes.ldpc import alist, sparse_decoder, sparse_encoder, sparse_layered
from sbps_sionna._codes.ldpc.graph import LAYERED, Graph, GraphCode

_NAME = "parity_check_matrix"


def _checks_of(matrix: Any) -> tuple[int, list[list[int]]]:
    """The number of columns, and the columns of each row."""
    from scipy import sparse  # slow to import, and only this needs it

    if not sparse.issparse(matrix):
        matrix = np.asarray(matrix)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf" or not min(matrix.shape) > 0:
        raise ValueError(
            f"{_NAME} must be a dense or sparse matrix of 0 and 1; got shape {matrix.shape} of "
            f"{matrix.dtype}. For a file, use LdpcCode.from_alist"
        )
    ones = matrix.count_nonzero() if sparse.issparse(matrix) else np.count_nonzero(matrix)
    if max(matrix.shape) > MAX_CODE_LENGTH or ones > alist.MAX_ONES:
        raise ValueError(
            f"{_NAME} may have {MAX_CODE_LENGTH} rows and columns, and {alist.MAX_ONES} ones; "
            f"got shape {matrix.shape} with {ones}"
        )
    rows = sparse.csr_array(matrix, dtype=float, copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    validators.bits(_NAME, rows.data, len(rows.data))
    return matrix.shape[1], [part.tolist() for part in np.split(rows.indices, rows.indptr[1:-1])]


def _stored_matrix(n: Any, checks: Any) -> tuple[int, list[list[int]]]:
    n = validators.integer("n of the code", n, 1, MAX_CODE_LENGTH)
    rows = [list(check) for check in validators.sequence("checks", checks, MAX_CODE_LENGTH)]
    if sum(map(len, rows)) > alist.MAX_ONES:
        raise ValueError(f"checks may list {alist.MAX_ONES} columns; got {sum(map(len, rows))}")
    for row in rows:
        if not all(type(one) is int and 0 <= one < n for one in row) or sorted(set(row)) != row:
            raise ValueError(
                f"each of checks must list ascending columns below {n}; got {validators.show(row)}"
            )
    return n, rows


@parts.register("ldpc matrix")
class LdpcCode(GraphCode):
    """Your own binary LDPC code, for ``design_link(code=...)``.

    The parity takes the last columns of the matrix as far as their rank allows; ``systematic``
    says where the ``k`` information bits are. Checks may depend on each other. All ``n`` bits are
    sent, and decoded by belief propagation, on the schedule of the design's ``decoder``.

    Args:
        parity_check_matrix: Zeros and ones, one row a check: an array or a SciPy sparse matrix.
        iterations: The most rounds of the decoder, from 1 to 200.

    >>> code = LdpcCode([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
    >>> code.k, code.n
    (4, 7)
    """

    def __init__(self, parity_check_matrix: Any, iterations: int = 50) -> None:
        self._prepare(*_checks_of(parity_check_matrix), iterations)

    def _prepare(self, n: int, checks: list[list[int]], iterations: int) -> None:
        self.iterations, checks = validators.iterations(iterations), [row for row in checks if row]
        if not checks:
            raise ValueError(f"{_NAME} must have a check; it holds only zeros")
        self._encoder = sparse_encoder.prepare(checks, n)
        self.n, self.k = n, len(self._encoder.information)
        if not self.k:
            raise ValueError(
                f"{_NAME} must leave an information bit, but its {len(checks)} checks fix all {n} "
                "bits. A row is a check: is it transposed?"
            )

    @classmethod
    def _of(cls, n: int, checks: list[list[int]], iterations: int) -> "LdpcCode":
        code = cls.__new__(cls)
        code._prepare(n, checks, iterations)
        return code

    @classmethod
    def from_alist(cls, path: str | os.PathLike[str], iterations: int = 50) -> "LdpcCode":
        """Read a code from a file in MacKay's alist format, with or without its padding zeros.

        Args:
            path: The file.
            iterations: The most rounds of the decoder, from 1 to 200.

        Returns:
            The code of that parity-check matrix.
        """
        return cls._of(*alist.read(Path(path)), iterations)

    def with_decoder(self, decoder: str) -> "LdpcCode":
        """A copy for a link, with the ``decoder`` that the link's design names."""
        code = copy.copy(self)
        code.decoder = decoder
        return code

    def get_config(self) -> dict[str, Any]:
        rows = np.split(self._encoder.columns, self._encoder.starts[1:-1])
        return {"n": self.n, "iterations": self.iterations, "checks": [r.tolist() for r in rows]}

    @classmethod
    def from_config(cls, arguments: dict[str, Any]) -> "LdpcCode":
        return from_fields(
            lambda n, iterations, checks: cls._of(*_stored_matrix(n, checks), iterations), arguments
        )

    def __repr__(self) -> str:
        return f"LdpcCode(k={self.k}, n={self.n}, iterations={self.iterations})"

    @property
    def systematic(self) -> Ints:
        """Where each information bit stands in the code word, ``(k,)``."""
        return self._encoder.information.copy()

    @property
    def graph(self) -> Graph:
        starts, columns, information = self._encoder[:3]
        rows, every = np.repeat(np.arange(len(starts) - 1), np.diff(starts)), np.arange(self.n)
        return Graph(rows, columns, (len(starts) - 1, self.n), every, information, every[:0])

    def encode_rows(self, bits: Bits) -> Bits:
        checked = validators.bits("bits", bits, self.k).reshape(-1, self.k)
        return sparse_encoder.encode(self._encoder, checked, self.n)

    def decode_rows(self, logits: Floats) -> tuple[Bits, Flags]:
        checked = validators.logits(logits, self.n).reshape(-1, self.n)
        module = sparse_layered if self.decoder == LAYERED else sparse_decoder
        return module.decode(*self._encoder[:3], checked, self.iterations)
