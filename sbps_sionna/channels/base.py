"""What every channel offers."""

import contextlib
import inspect
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from sbps_sionna import guards, parts, validators
from sbps_sionna.channels.names import own_name
from sbps_sionna.channels.symbols import Noise, observation, pair_up
from sbps_sionna.validators import Floats

#: The steps in which the designer tells fades apart.
FADE_STEP_DB = 2.0


class Fades(NamedTuple):
    """A channel as a mixture of Gaussian ones: their gains in dB, and their shares."""

    gains_db: tuple[float, ...]
    shares: tuple[float, ...]


NO_FADES = Fades((0.0,), (1.0,))


class Channel(parts.Part, ABC):
    """The base class for a channel of your own in plain NumPy, with the receiver's equaliser.

    Write its ``__call__``, and pass it as ``channel=`` to ``design_link`` or ``simulate``. Give it
    a ``name`` that holds its parameters: results under one name are added. A subclass of yours
    needs a name of its own. Several threads call it at once, so keep no state in it.

    This one, for real symbols, loses 3 dB, which its equaliser turns into twice the noise:

    >>> import sbps_sionna as sbps
    >>> class Lossy(sbps.abc.Channel):
    ...     name = "half power"
    ...     def __call__(self, x, no, rng):
    ...         return x + (2 * no) ** 0.5 * rng.standard_normal(x.shape), 2 * no
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> point = sbps.simulate(design, 30, channel=Lossy(), max_blocks=100)[0]
    >>> point.channel, point.block_errors
    ('half power', 0)
    """

    _family = "channel"
    #: What it is exactly, for the designer. If that is not known, the designer measures it.
    _fades: ClassVar[Fades | None] = None

    #: What results and designs call this channel.
    name: str

    @abstractmethod
    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        """Send a batch of blocks through the channel and the equaliser.

        Args:
            x: Symbols of mean power 1: float32 ``(blocks, n)``, or with ``qam`` complex64
                ``(blocks, n/2)``.
            no: The noise variance 1/SNR of a symbol, real or complex.
            rng: The source of all its randomness.

        Returns:
            The received symbols ``y`` in the shape of ``x``, or ``(y, no_eff)`` after an unbiased
            equaliser. ``no_eff`` is the noise variance that is left in ``y``: a scalar, one value a
            block or one a symbol.
        """

    @property
    def _title(self) -> str:
        return parts.title(self)

    def _call(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        return guards.call(self, "__call__", x, no, rng)

    def _on_real_symbols(
        self, x: Floats, no: float, qam: bool, rng: np.random.Generator
    ) -> tuple[Floats, Noise]:
        """The channel as the runner sees it: real float32 symbols in, checked ones out."""
        sent = pair_up(x) if qam else x
        output = self._call(sent, no, rng)
        try:
            y, noise = output if isinstance(output, list | tuple) else (output, no)
            if np.shape(y) != sent.shape or np.iscomplexobj(y) != qam:
                found = getattr(y, "dtype", None)
                raise ValueError(
                    f"it must be {sent.dtype} symbols of shape {sent.shape}, as its input is; got "
                    + (validators.show(y) if found is None else f"{found} of shape {np.shape(y)}")
                )
            return observation(y, noise, x.shape[1])
        except ValueError as error:
            raise ValueError(f"the output of {self._title} cannot be used: {error}") from None


class RealChannel(Channel):
    """A channel that is quickest on real symbols, with QAM as pairs of them."""

    def __init_subclass__(cls) -> None:
        cls._fades = vars(cls).get("_fades")  # a parent's do not describe it

    @abstractmethod
    def _draw(
        self, x: Floats, no: float, qam: bool, rng: np.random.Generator
    ) -> tuple[Floats, Noise]: ...

    def _on_real_symbols(
        self, x: Floats, no: float, qam: bool, rng: np.random.Generator
    ) -> tuple[Floats, Noise]:
        if type(self).__call__ is RealChannel.__call__:
            return self._draw(x, no, qam, rng)
        return super()._on_real_symbols(x, no, qam, rng)

    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        qam = np.iscomplexobj(x)
        real = observation(x, 0, x.shape[-1] * (1 + qam))[0]
        y, noise = self._draw(real, no, qam, rng)
        if isinstance(noise, float):
            return pair_up(y) if qam else y
        return (pair_up(y), noise[..., ::2]) if qam else (y, noise)


class _Function(Channel):
    """A plain function with a channel's signature."""

    def __init__(self, function: Any) -> None:
        self.function, self.name = function, own_name(function)

    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        return self.function(x, no, rng)

    @property
    def _title(self) -> str:
        return f"the channel {getattr(self.function, '__name__', type(self.function).__name__)}"


def as_part(channel: Any) -> Channel | None:
    """A NumPy channel, from itself or its registered name; ``None`` for anything else."""
    if isinstance(channel, str):
        return parts.by_default(parts.find("channel", channel))
    if isinstance(channel, Channel):
        return channel
    if callable(channel) and not isinstance(channel, type) and not hasattr(channel, "call"):
        with contextlib.suppress(ValueError):
            rng = inspect.signature(channel).parameters.get("rng")
            if rng is not None and rng.default is rng.empty:
                return _Function(channel)
    return None
