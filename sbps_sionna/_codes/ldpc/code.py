"""A user's LDPC code."""

import copy
import functools
import os
from pathlib import Path
from typing import Any

import numpy as np

from sbps_sionna._base import parts, validators
from sbps_sionna._base.frozen import from_fields
from sbps_sionna._base.validators import Bits, Flags, Floats, Ints
from sbps_sionna._codes.guarded import MAX_CODE_LENGTH
from sbps_sionna._codes.ldpc import (
    alist,
    circulant_layered,
    circulants,
    qc_file,
    sparse_decoder,
    sparse_encoder,
    sparse_layered,
)
from sbps_sionna._codes.ldpc.catalogue import standard_checks
from sbps_sionna._codes.ldpc.graph import DECODERS, LAYERED, Graph, GraphCode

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


def _encoder_of(n: int, checks: list[list[int]]) -> sparse_encoder.Encoder:
    if not any(checks):
        raise ValueError(f"{_NAME} must have a check; it holds only zeros")
    return sparse_encoder.prepare([row for row in checks if row], n)


def _checked_punctured(punctured: Any, n: int) -> Ints:
    given = range(n)[punctured] if isinstance(punctured, slice) else punctured
    if np.ndim(given) != 1:
        raise ValueError(
            f"punctured must list columns, such as range({n - n // 10}, {n}); got "
            f"{validators.show(punctured)}"
        )
    return np.unique(
        [validators.integer("each of punctured", one, 0, n - 1) for one in given]
    ).astype(int)


@functools.lru_cache(maxsize=8)
def _standard(name: str, n: int, rate: str) -> sparse_encoder.Encoder:
    return sparse_encoder.prepare(standard_checks(name, n, rate), n)


@parts.register("ldpc matrix")
class LdpcCode(GraphCode):
    """Your own binary LDPC code or a standard's, for ``design_link(code=...)``.

    The parity takes the last columns of the matrix as far as their rank allows; ``systematic``
    says where the ``k`` information bits are among the ``n`` that are sent. Checks may depend on
    each other. It is decoded by belief propagation, on the schedule of the design's ``decoder``.
    A quasi-cyclic matrix is recognised, and decodes faster.

    Args:
        parity_check_matrix: Zeros and ones, one row a check: an array or a SciPy sparse matrix.
        iterations: The most rounds of the decoder, from 1 to 200.
        punctured: The columns that are not sent, counted from 0.

    >>> code = LdpcCode([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
    >>> code.k, code.n
    (4, 7)
    """

    #: The arguments of :meth:`standard`, if it came from there.
    _standard: tuple[str, int, str] | None = None

    def __init__(self, parity_check_matrix: Any, iterations: int = 50, punctured: Any = ()) -> None:
        n, checks = _checks_of(parity_check_matrix)
        self._prepare(n, _encoder_of(n, checks), iterations, punctured)

    def _prepare(
        self, n: int, encoder: sparse_encoder.Encoder, iterations: int, punctured: Any
    ) -> None:
        self.iterations = validators.iterations(iterations)
        self._encoder, self._columns = encoder, n
        unsent = _checked_punctured(punctured, n)
        self._sent, self.punctured = np.delete(np.arange(n), unsent), tuple(unsent.tolist())
        self.n, self.k = len(self._sent), len(encoder.information)
        if not self.k:
            raise ValueError(
                f"{_NAME} must leave an information bit, but its {len(encoder.starts) - 1} checks "
                f"fix all {n} bits. A row is a check: is it transposed?"
            )
        if self.n < self.k:
            raise ValueError(
                f"punctured must leave at least the k = {self.k} bits; it leaves {self.n}"
            )

    @classmethod
    def _of(
        cls, n: int, encoder: sparse_encoder.Encoder, iterations: int, punctured: Any
    ) -> "LdpcCode":
        code = cls.__new__(cls)
        code._prepare(n, encoder, iterations, punctured)
        return code

    @classmethod
    def standard(
        cls, name: str, n: int, rate: str, iterations: int = 100, punctured: Any = ()
    ) -> "LdpcCode":
        """Give a code of DVB-S2 (ETSI EN 302 307-1), without its BCH code, or of IEEE 802.11n.

        Args:
            name: ``"dvb-s2"`` or ``"wifi"``.
            n: 64,800 or 16,200 for the first, and 648, 1296 or 1944 for the second.
            rate: As the standard names it, such as ``"5/6"``. Some short codes of DVB-S2 have less.
            iterations: The most rounds of the decoder, from 1 to 200.
            punctured: The columns that are not sent, counted from 0.

        Returns:
            The code, with the standard's code words.

        >>> LdpcCode.standard("wifi", 648, "5/6")
        LdpcCode(k=540, n=648, iterations=100)
        """
        key = (
            validators.text("name", name),
            validators.integer("n", n, 1),
            validators.text("rate", rate),
        )
        code = cls._of(key[1], _standard(*key), iterations, punctured)
        code._standard = key
        return code

    @classmethod
    def from_alist(
        cls, path: str | os.PathLike[str], iterations: int = 50, punctured: Any = ()
    ) -> "LdpcCode":
        """Read a code from a file in MacKay's alist format, with or without its padding zeros.

        Args:
            path: The file.
            iterations: The most rounds of the decoder, from 1 to 200.
            punctured: The columns that are not sent, counted from 0.

        Returns:
            The code of that parity-check matrix.
        """
        n, checks = alist.read(Path(path))
        return cls._of(n, _encoder_of(n, checks), iterations, punctured)

    @classmethod
    def from_qc(
        cls, path: str | os.PathLike[str], iterations: int = 50, punctured: Any = None
    ) -> "LdpcCode":
        """Read a quasi-cyclic code from a file in AFF3CT's QC format.

        Its first line has the base matrix's columns and rows, and the size of a circulant. Each row
        then has its shifts to the right, with -1 for zeros. A last line may have a 0 for each
        column of circulants that is not sent, and a 1 for the others.

        Args:
            path: The file.
            iterations: The most rounds of the decoder, from 1 to 200.
            punctured: The columns of the whole matrix that are not sent, in place of the file's.

        Returns:
            The code of that parity-check matrix.
        """
        n, checks, unsent = qc_file.read(Path(path))
        return cls._of(
            n, _encoder_of(n, checks), iterations, unsent if punctured is None else punctured
        )

    def with_decoder(self, decoder: str, iterations: int | None = None) -> "LdpcCode":
        """A copy for a link, with the ``decoder`` and the ``iterations`` that its design names."""
        code = copy.copy(self)
        code.decoder = validators.choice("decoder", decoder, DECODERS)
        code.iterations = validators.iterations(iterations or self.iterations)
        return code

    def get_config(self) -> dict[str, Any]:
        config: dict[str, Any] = {"n": self._columns, "iterations": self.iterations}
        config |= {"punctured": self.punctured} if self.punctured else {}
        if self._standard:
            return config | {"name": self._standard[0], "rate": self._standard[2]}
        rows = np.split(self._encoder.columns, self._encoder.starts[1:-1])
        return config | {"checks": [row.tolist() for row in rows]}

    @classmethod
    def from_config(cls, arguments: dict[str, Any]) -> "LdpcCode":
        def from_checks(n: int, iterations: int, checks: Any, punctured: Any = ()) -> "LdpcCode":
            n, rows = _stored_matrix(n, checks)
            return cls._of(n, _encoder_of(n, rows), iterations, punctured)

        return from_fields(cls.standard if "name" in arguments else from_checks, arguments)

    def __repr__(self) -> str:
        return f"LdpcCode(k={self.k}, n={self.n}, iterations={self.iterations})"

    @property
    def systematic(self) -> Ints:
        """Where each information bit stands in the code word, ``(k,)``, or -1 if it is not sent."""
        places = np.full(self._columns, -1)
        places[self._sent] = range(self.n)
        return places[self._encoder.information]

    @property
    def graph(self) -> Graph:
        starts, columns, information = self._encoder[:3]
        rows, shape = (
            np.repeat(np.arange(len(starts) - 1), np.diff(starts)),
            (len(starts) - 1, self._columns),
        )
        return Graph(rows, columns, shape, self._sent, information, self._sent[:0])

    def encode_rows(self, bits: Bits) -> Bits:
        checked = validators.bits("bits", bits, self.k).reshape(-1, self.k)
        words = sparse_encoder.encode(self._encoder, checked, self._columns)
        return words.take(self._sent, axis=1) if self.punctured else words

    @functools.cached_property
    def _circulants(self) -> tuple[circulant_layered.Layers, Ints] | None:
        found = circulants.find(*self.graph[:3])
        return found and (circulant_layered.layers_of(found[0]), found[1])

    def _spread(self, logits: Floats, places: Ints) -> Floats:
        """With each sent bit at its place, and 0 for the others."""
        sources = np.zeros(self._columns, int)
        sources[places] = range(self.n)
        spread = logits.take(sources, axis=1)
        spread[:, np.delete(np.arange(self._columns), places)] = 0
        return spread

    def decode_rows(self, logits: Floats) -> tuple[Bits, Flags]:
        checked = validators.logits(logits, self.n).reshape(-1, self.n)
        if self.decoder != LAYERED or not self._circulants:
            module = sparse_layered if self.decoder == LAYERED else sparse_decoder
            every = self._spread(checked, self._sent) if self.punctured else checked
            return module.decode(*self._encoder[:3], every, self.iterations)
        layers, places = self._circulants
        wanted, whole = places[self._encoder.information], np.array([[0, self._columns, 0]])
        every = self._spread(checked, places[self._sent])
        bits, ok = circulant_layered.decode(
            layers, whole, slice(0), every, wanted.max() + 1, self.iterations
        )
        return bits.take(wanted, axis=1), ok
