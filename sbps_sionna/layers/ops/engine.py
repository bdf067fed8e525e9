"""What an engine behind the layers does. Tensors are int32, with one row a block."""

from abc import ABC, abstractmethod

from sbps_sionna.layers.ops.evidence import Evidence
from sbps_sionna.layers.tensors import Tensor


class Unsupported(ValueError):
    """An engine cannot run a link. The message says why."""


class Engine(ABC):
    """The two ends of a link."""

    sends_under_xla = receives_under_xla = False

    @abstractmethod
    def send(self, payload: Tensor) -> Tensor:
        """The number of each point."""

    @abstractmethod
    def decode(self, evidence: Evidence, with_status: bool) -> Tensor:
        """The payload, and ``with_status`` a last column that is 1 where every check passed."""


class MultilevelEngine(Engine):
    """It also gives the coded levels on their own."""

    @abstractmethod
    def encode_lower(self, bits: Tensor) -> Tensor:
        """The coded levels, as one number a symbol."""

    @abstractmethod
    def decode_labels(self, evidence: Evidence) -> tuple[Tensor, Tensor]:
        """The coded levels' information bits, and the labels as numbers."""
