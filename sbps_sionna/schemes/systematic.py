"""The code of the bit-metric schemes: that of 5G NR at ``code_bits``, or a user's ``code``.

With ``transport``, the 5G code comes in the code blocks of a transport block.
"""

import functools
from collections.abc import Callable
from typing import Any

from sbps_sionna import frozen, parts, validators
from sbps_sionna.codes.base import Code
from sbps_sionna.codes.guarded import guarded
from sbps_sionna.codes.ldpc import nr
from sbps_sionna.codes.ldpc.code import LdpcCode
from sbps_sionna.codes.ldpc.code_block import CodeBlock
from sbps_sionna.codes.ldpc.graph import DECODERS, FLOODING, LAYERED
from sbps_sionna.codes.ldpc.transport import Transport
from sbps_sionna.links.bit_metric import BitMetricLink
from sbps_sionna.links.frame import Frame, Placement, parity_bits
from sbps_sionna.links.link import Link
from sbps_sionna.links.transport import TransportLink
from sbps_sionna.planning.bit_metric import GivenCodeModel, NrCodeModel, TransportModel
from sbps_sionna.planning.goal import Choices, Goal
from sbps_sionna.planning.model import Model, Shape
from sbps_sionna.shapers.base import Shaper
from sbps_sionna.theory.shaping import level_count


def given_code(code: Any) -> Code:
    """The argument ``code`` of a bit-metric scheme."""
    if not isinstance(code, Code):
        raise ValueError(
            f"code must be an LdpcCode or an abc.Code for this scheme; got {validators.show(code)}"
        )
    return guarded(code)


def code_words(scheme: Any, room: int) -> list[Code]:
    """A block's codes, from a scheme's checked and cleaned fields, with ``room`` for parity."""
    slots = scheme.m * scheme.n
    decoder = validators.choice("decoder", scheme.decoder or FLOODING, DECODERS)
    frozen.assign(scheme, decoder=None if decoder == FLOODING else decoder)
    if scheme.code is not None:
        scheme._forbid("beside code", "code_bits", "iterations", "transport")
        code = given_code(scheme.code)
        if isinstance(code, LdpcCode):
            code = code._with_decoder(decoder)
        else:
            scheme._forbid(f"beside {parts.title(scheme.code)}, which has its own", "decoder")
        parity = slots // code.n * parity_bits(code)
        if slots % code.n or parity > room:
            raise ValueError(
                f"words of {parts.title(scheme.code)} must fill the {slots} label bits, with at "
                f"most {room} parity bits in all; each has {code.n} bits, {parity_bits(code)} of "
                "them parity"
            )
        padding = validators.integer("padding", scheme.padding or 0, 0, room - parity)
        frozen.assign(scheme, padding=padding)
        return [code] * (slots // code.n)
    scheme._require("code_bits", "iterations")
    scheme._forbid("beside code_bits", "padding")
    bits = validators.integer("code_bits", scheme.code_bits, 1, slots)
    frozen.assign(scheme, code_bits=bits, iterations=validators.iterations(scheme.iterations))
    if scheme.transport is not None:
        return [*code_blocks(scheme, bits, decoder, room)]
    runs = nr.segmentation(bits, slots, scheme.iterations, decoder)
    if not runs or sum(code.parity * count for code, count in runs) > room:
        raise ValueError(
            f"code_bits must give a code rate from {nr.MIN_RATE} to {nr.MAX_RATE:.3f} and at most "
            f"{room} parity bits in {slots} label bits; got {bits}"
        )
    return [code for code, count in runs for _ in range(count)]


def code_blocks(
    scheme: Any, bits: int, decoder: str, room: int, graph: int | None = None
) -> list[CodeBlock]:
    """The code blocks of a scheme that has ``transport``, for so many information bits."""
    transport = Transport.from_field(scheme.transport, scheme.n)
    frozen.assign(scheme, transport=transport.to_field())
    blocks = transport.code_blocks(bits, scheme.m, scheme.n, scheme.iterations, decoder, graph)
    if not blocks or sum(block.parity for block in blocks) > room:
        raise ValueError(
            f"the code must have a rate below 1, and at most {room} parity bits in "
            f"{scheme.m * scheme.n} label bits; got {bits} information bits"
        )
    return blocks


def link(scheme: Any, frame: Frame, shaper: Shaper, placement: Placement) -> Link:
    """A scheme's chain, inside its transport block's CRC if it has one."""
    chain = BitMetricLink(scheme.grid, frame, shaper, placement, scheme.matcher_name)
    if scheme.transport is None:
        return chain
    scheme._forbid("beside transport", "unused")
    return TransportLink(chain, Transport(**scheme.transport), scheme.matcher_name)


def block_length(order: int | None, choices: Choices) -> int | None:
    """The symbols that one word of a user's code fills, or the fewest words that fill some."""
    if choices.code is None:
        return None
    if order is None:
        raise ValueError("give the order or n beside a code of your own; both are left out")
    length, m = given_code(choices.code).n, level_count(order)
    return next(
        count * length // m
        for count in range(1, 8 * validators.MIN_LENGTH + 1)
        if count * length % m == 0 and count * length >= m * validators.MIN_LENGTH
    )


def model(
    kind: Any,
    goal: Goal,
    order: int,
    choices: Choices,
    rows: list[list[Shape]],
    shaped: int,
    spare: Callable[[Shape], int],
) -> Model:
    """The model of a scheme that shapes ``shaped`` levels, and leaves ``spare`` for parity."""
    default = LAYERED if isinstance(choices.code, LdpcCode | None) else None
    fields = choices.common_fields(order, goal.n) | {"decoder": choices.decoder or default}
    make = functools.partial(kind, **fields)
    arguments = goal, choices.grid(order), rows, shaped, spare, make
    if choices.transport is not None:
        return TransportModel(*arguments, transport=choices.transport)
    if choices.code is None:
        return NrCodeModel(*arguments)
    length, m = given_code(choices.code).n, level_count(order)
    if m * goal.n % length:
        raise ValueError(
            f"words of {parts.title(choices.code)}, {length} bits each, must fill the {m} * n "
            f"label bits of {order}-ASK, as they do for n={block_length(order, choices)}; "
            f"got n = {goal.n}"
        )
    return GivenCodeModel(*arguments, code=choices.code)
