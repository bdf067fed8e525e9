"""PyTorch's operations, under the names that ``layers/xp.py`` describes."""

import contextlib
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from sionna import phy as phy
from sionna.phy.fec.ldpc import LDPCBPDecoder
from torch import Tensor
from torch import all as all
from torch import amax as amax
from torch import complex as complex
from torch import cos as cos
from torch import cumsum as cumsum
from torch import exp as exp
from torch import imag as imag
from torch import isnan as isnan
from torch import log as log
from torch import log_softmax as log_softmax
from torch import logsumexp as logsumexp
from torch import max as max
from torch import mean as mean
from torch import reshape as reshape
from torch import sin as sin
from torch import sqrt as sqrt
from torch import stack as stack
from torch import sum as sum
from torch import where as where

from sbps_sionna._base import validators
from sbps_sionna._codes.ldpc.graph import GraphCode
from sbps_sionna._codes.ldpc.schedule import sionna_arguments
from sbps_sionna._differentiable.base import warn_of_kept_snr
from sbps_sionna.channels.names import own_name
from sbps_sionna.torch.host import Host as Host
from sbps_sionna.torch.seeding import reseed as reseed
from sbps_sionna.torch.seeding import rewound as rewound
from sbps_sionna.torch.seeding import seeded as seeded

INT, BYTE = torch.int64, torch.uint8
concat, dot, real, tanh = torch.cat, torch.matmul, torch.real, torch.tanh
softplus, zeros_like = torch.nn.functional.softplus, torch.zeros_like
listed, redirected = torch.nn.ModuleList, contextlib.nullcontext
fft, ifft = torch.fft.fft, torch.fft.ifft
TRAINING: dict[str, bool] = {}
is_complex, is_float, stop_gradient = torch.is_complex, torch.is_floating_point, torch.detach


def tensor(name: str, x: Any) -> Tensor:
    if not isinstance(x, Tensor):
        raise ValueError(f"{name} must be a tensor or an array; got {validators.show(x)}")
    return x


def beside(value: Any, other: Tensor) -> Tensor:
    return torch.as_tensor(value, device=other.device)


def dtype_name(x: Tensor) -> str:
    return str(x.dtype)


def at_precision(x: Tensor) -> Tensor:
    """Sionna's block has already cast its inputs."""
    return x


def as_int(x: Tensor) -> Tensor:
    return x.long()


def cast_like(x: Tensor, other: Tensor) -> Tensor:
    return x.to(other.dtype)


def with_known_tail(x: Tensor, tail: Any) -> Tensor:
    return x


def shape(x: Tensor) -> tuple[int, ...]:
    return tuple(x.shape)


def turned(x: Tensor) -> Tensor:
    return x.mT


def broadcast_like(x: Tensor, other: Tensor) -> Tensor:
    return x.expand(other.shape)


def arange(count: int, other: Tensor) -> Tensor:
    return torch.arange(count, device=other.device)


def clip(x: Tensor, low: Any, high: Any = None) -> Tensor:
    return x.clamp(low, high)


def take(table: Tensor, index: Tensor) -> Tensor:
    return table[index]


def take_last(x: Tensor, index: Tensor) -> Tensor:
    return x[..., index]


def take_each(x: Tensor, index: Tensor) -> Tensor:
    return x.gather(-1, index)


def sums(x: Tensor, groups: Tensor, count: int) -> Tensor:
    return x.new_zeros(*x.shape[:-1], count).index_add(-1, groups, x)


def is_eager() -> bool:
    return not torch.compiler.is_compiling()


def require(holds: Tensor, values: Tensor, demand: str) -> None:
    if is_eager() and not holds.is_meta and not holds.all():
        raise ValueError(f"{demand}; got {values.detach()[~holds][0].item():g}")


def require_constant(name: str, given: Any) -> None:
    """Its constructor has refused a tensor that needs a gradient."""


def _placed(x: Tensor) -> dict[str, str]:
    return {
        "precision": "double" if x.real.dtype == torch.float64 else "single",
        "device": str(x.device),
    }


def complex_normal(other: Tensor) -> Tensor:
    return phy.utils.complex_normal(other.shape, **_placed(other))


def add_noise(x: Tensor, no: Tensor) -> Tensor:
    if x.is_complex():
        return x + no.sqrt() * complex_normal(x)
    return torch.addcmul(
        x, no.sqrt(), phy.utils.normal(x.shape, dtype=x.dtype, device=str(x.device))
    )


def uniform(other: Tensor) -> Tensor:
    return phy.utils.rand(other.shape, dtype=other.dtype, device=str(other.device))


def draw(pmf: Tensor, other: Tensor) -> Tensor:
    ends = pmf.detach().double().cumsum(-1)
    draws = uniform(other.double()) * ends[..., -1:]
    return torch.searchsorted(ends[..., :-1].contiguous(), draws, right=True)


def seed(other: Tensor) -> Tensor:
    return phy.utils.randint(0, 2**62, [1], device=str(other.device))


def by_blocks(function: Callable[..., Any], *inputs: Tensor) -> Any:
    """The host takes any batch axes."""
    if any(x.shape[:-1] != inputs[0].shape[:-1] for x in inputs):
        shapes = " and ".join(str(tuple(x.shape[:-1])) for x in inputs)
        raise ValueError(f"the inputs must have the same batch axes; got {shapes}")
    return function(*inputs)


def belief_propagation(code: GraphCode, placed: dict[str, Any]) -> Any:
    return LDPCBPDecoder(**sionna_arguments(code), hard_out=False, **placed)


def to_numpy(x: Tensor) -> np.ndarray:
    return x.numpy(force=True)


def unwrapped(value: Any) -> Any:
    return to_numpy(value) if isinstance(value, Tensor) else value


def assign(weight: Tensor, value: Any) -> None:
    with torch.no_grad():
        weight.copy_(torch.as_tensor(value, dtype=weight.dtype, device=weight.device))


def trained_weights(model: Any) -> list[Tensor]:
    weights = model.parameters() if isinstance(model, torch.nn.Module) else ()
    return [one for one in weights if one.requires_grad]


def value_and_slopes(function: Callable[[], Tensor], weights: list[Tensor]) -> Tensor:
    with torch.enable_grad():
        value = function() + 0 * weights[0].sum()  # it may have no gradient at all
        slopes = torch.autograd.grad(value, weights, materialize_grads=True)
    return torch.cat([one.detach().reshape(-1) for one in (value, *slopes)])


def compiled(function: Callable[..., Any], with_xla: bool) -> Callable[..., Any]:
    """``torch.compile`` would take longer than the training, and needs a C++ compiler."""
    return function


def converted(block: Any) -> Any:
    return block


may_warn = is_eager


def as_loss(layer: Any, losses: Tensor) -> Tensor:
    return losses


def documented(text: str) -> str:
    """A shared docstring, whose example then runs on the blocks."""
    return re.sub(
        r"(from sbps_sionna import) (layers|learning)$", r"\1 torch as \2", text, flags=re.M
    )


def inherited(owner: Any) -> dict[str, Any]:
    return getattr(owner, "_placed", None) or {"device": str(input_of(owner, 0).device)}


def input_of(block: Any, values: Any) -> Tensor:
    """A tensor on the block's device: the one it names, that of its weights, or else Sionna's."""
    holders = [block, *block.parameters()] if isinstance(block, torch.nn.Module) else [block]
    device = next(one.device for one in (*holders, phy.config) if hasattr(one, "device"))
    return torch.tensor(values, device=device)


@contextlib.contextmanager
def running(block: Any, rng: np.random.Generator | None) -> Iterator[None]:
    with contextlib.nullcontext() if rng is None else seeded(block, rng), torch.no_grad():
        yield


given_name = own_name


def call_without_noise(demapper: Any, y: Tensor, no: Tensor) -> Tensor:
    warn_of_kept_snr(demapper.modules())
    return demapper(y)


def _unpacked(words: np.ndarray) -> np.ndarray:
    return np.unpackbits(words.astype("<u4").view(np.uint8), axis=-1)


_UNPACK = Host(_unpacked)


def random_bits(block: Any, blocks: Any, k: int) -> Tensor:
    """A draw for each bit would take longer than the whole link."""
    words = phy.utils.randint(0, 2**32, [blocks, -(-k // 32)], device=block.device)
    return _UNPACK([words], 1, [32 * words.shape[1]], BYTE)[:, :k]
