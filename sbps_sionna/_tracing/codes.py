"""The stages and tables of one code. Names are relative, and the chain gives them a prefix."""

import functools
from typing import Any

import numpy as np

from sbps_sionna._base.validators import Bits
from sbps_sionna._codes import crc
from sbps_sionna._codes.base import Code
from sbps_sionna._codes.ldpc.code_block import CodeBlock
from sbps_sionna._codes.ldpc.graph import GraphCode
from sbps_sionna._codes.polar.listed import ListedCode
from sbps_sionna._codes.split import Split
from sbps_sionna._tracing.record import Record


@functools.singledispatch
def _details(code: Any, bits: Bits, record: Record) -> None:
    """A code of the user's, or repetition, has nothing between its input and its word."""


@_details.register
def _polar(code: ListedCode, bits: Bits, record: Record) -> None:
    tables = code.tables
    inputs = np.zeros((len(bits), len(tables.prior)), np.uint8)
    inputs[:, tables.info[: code.k]] = bits
    checks = (inputs.astype(np.intp) @ (tables.checks.T > 0) % 2).astype(np.uint8)
    inputs[:, tables.info[code.k :]] = checks
    is_frozen = ~np.isin(np.arange(len(tables.prior)), tables.info)
    record.stages(crc=checks, input=inputs)
    record.tables(frozen=is_frozen, selection=tables.sent)


@_details.register
def _ldpc(code: GraphCode, bits: Bits, record: Record) -> None:
    graph = code.graph
    record.tables(checks=np.column_stack([graph.rows, graph.columns]), checks_shape=graph.shape)
    record.tables(information_columns=graph.information, sent_columns=graph.sent)
    record.tables(zero_columns=graph.zeros)


@_details.register
def _code_block(code: CodeBlock, bits: Bits, record: Record) -> None:
    places = code.places(0)
    mother = code.code(int(places.max()) + 1)
    _ldpc(mother, bits, record)
    record.tables(sent_columns=mother.graph.sent[places])
    record.stages(crc=crc.attach(bits, code.polynomial)[:, code.k :])


@_details.register
def _split(code: Split, bits: Bits, record: Record) -> None:
    starts = [(one, at) for one, own, _ in code.runs for at in range(own.start, own.stop, one.k)]
    for i, (one, start) in enumerate(starts, 1):
        trace_code(one, bits[:, start : start + one.k], record.under(f"code{i}"))


def trace_code(code: Code, bits: Bits, record: Record) -> None:
    """A code's input, its word, and what lies between."""
    record.stages(bits=bits)
    _details(code, bits, record)
    record.stages(word=code.encode_rows(bits))
