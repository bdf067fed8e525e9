"""A code that belief propagation decodes."""

from abc import abstractmethod
from typing import NamedTuple

from sbps_sionna._base.validators import Ints
from sbps_sionna._codes.base import Code

#: Sionna's decoder in floats, and one in integers that is many times as fast.
FLOODING, LAYERED = DECODERS = "flooding", "layered"


class Graph(NamedTuple):
    """The checks of a code, as any engine's decoder needs them."""

    #: The row and the column of each 1 of the parity-check matrix.
    rows: Ints
    columns: Ints
    shape: tuple[int, int]
    #: The columns of the sent bits, of the information bits, and of bits that are known to be 0.
    #: A column may be sent more than once.
    sent: Ints
    information: Ints
    zeros: Ints


class GraphCode(Code):
    """Its decoder is belief propagation, for up to ``iterations`` rounds."""

    iterations: int
    decoder: str = FLOODING

    @property
    @abstractmethod
    def graph(self) -> Graph: ...

    def describe(self) -> str:
        return "LDPC"
