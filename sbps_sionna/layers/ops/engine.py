"""The engine that runs a link on Sionna's blocks. It has the methods of the native one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import tensorflow as tf

from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._links.chain import format_of
from sbps_sionna.demappers.shapes import logit_kind
from sbps_sionna.layers import xp
from sbps_sionna.layers.hint import Hint
from sbps_sionna.layers.ops.tables import Alphabet, Hearing


class Unsupported(ValueError):
    """Sionna cannot run a link. The message says why."""


class SionnaEngine(ABC):
    """A subclass works on int32 tensors with one row a block."""

    name, sends_under_xla, receives_under_xla = "sionna", False, False
    hint: Hint

    def __init__(self, chain: Any, with_status: bool) -> None:
        self._chain, self._with_status = chain, with_status
        self._alphabet, self._hearing = Alphabet(chain.constellation), Hearing(chain)

    @abstractmethod
    def _send(self, payload: Tensor) -> Tensor:
        """The number of each point."""

    @abstractmethod
    def _decide(self, rows: Tensor, are_bits: bool) -> tuple[Tensor, Callable[[], Tensor]]:
        """From logits with one row a point: the payload, and what tells if its checks passed."""

    def encode(self, bits: Tensor) -> Tensor:
        return xp.by_blocks(self._send, tensors.integers(xp, "bits", bits))

    def transmit(self, bits: Tensor, dtype: Any) -> Tensor:
        return self._alphabet.symbols(self.encode(bits))

    def _decoded(self, rows: Tensor, are_bits: bool, is_heard: Callable[[], Tensor]) -> Tensor:
        self.hint.count(rows)
        payload, ok = self._decide(rows, are_bits)
        if not self._with_status:
            return payload
        return tf.concat([payload, xp.as_int(ok() & is_heard())[:, None]], axis=1)

    def receive(self, y: Tensor, no: Tensor) -> Tensor:
        def read(y: Tensor, no: Tensor) -> Tensor:
            return self._decoded(
                self._alphabet.metrics(y, no), False, lambda: self._hearing.of_noise(no)
            )

        return xp.by_blocks(read, *tensors.as_real(xp, y, no))

    def decode(self, logits: Tensor) -> Tensor:
        kind = logit_kind(format_of(self._chain), tuple(logits.shape))
        own, are_bits = self._alphabet.as_rows(tensors.logits(xp, logits), kind), kind == "bits"

        def read(flat: Tensor) -> Tensor:
            rows = tensors.with_tail(xp, flat, 1, *own.shape[-2:])
            return self._decoded(rows, are_bits, lambda: self._hearing.of_logits(rows, are_bits))

        return xp.by_blocks(read, tensors.merged(xp, own))
