"""What every channel offers."""

import contextlib
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from sbps_sionna._base import guards, parts, validators
from sbps_sionna._base.frameworks import called_method, is_layer
from sbps_sionna._base.validators import Floats
from sbps_sionna._theory.fading import Fades
from sbps_sionna.channels.names import own_name
from sbps_sionna.channels.observation import Observation, checked_observation
from sbps_sionna.channels.symbols import Noise, checked_symbols, pair_up


class Channel(parts.Part):
    """The base class for a channel of your own in plain NumPy.

    Write its ``__call__``, or :meth:`follow` if it changes with time, and pass it as ``channel=``
    to ``design_link`` or ``simulate``. Give it a ``name`` that holds its parameters: results under
    one name are added. A subclass of yours needs a name of its own. Several threads call it at
    once, so keep no state in it.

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

    #: What results and designs call this channel.
    name: str
    #: For a slow or large channel: the most blocks that it is given at once. A simulation can then
    #: stop after so few.
    blocks_per_call: int | None = None
    #: The complex symbols in a block, if it needs a certain number.
    symbols_per_block: int | None = None
    #: The slots from one transmission of a block to the next, for :meth:`follow`.
    round_trip_slots: int = 8

    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        """Send a batch of blocks through the channel.

        Args:
            x: Symbols of mean power 1: float32 ``(blocks, n)``, or with ``qam`` complex64
                ``(blocks, n/2)``.
            no: The noise variance 1/SNR of a symbol, real or complex.
            rng: The source of all its randomness.

        Returns:
            The received symbols ``y`` in the shape of ``x``; or ``(y, no_eff)`` after an unbiased
            equaliser, with the noise variance that is left in ``y`` as a scalar, one value a block
            or one a symbol; or any :class:`Observation`, for a demapper of your own.
        """
        if type(self).follow is Channel.follow:
            raise NotImplementedError("a channel must have a __call__ or a follow of its own")
        return self.follow(rng)(x, no, 0)

    def follow(self, rng: np.random.Generator) -> Callable[[np.ndarray, float, int], Any]:
        """Draw the channel once for a batch of blocks, to be met again at later times.

        Args:
            rng: The source of all its randomness.

        Returns:
            A function ``send(x, no, slot)`` that returns what :meth:`__call__` does. Its slots rise
            from 0, and row i of ``x`` is always the same block's. By default each is a new call.
        """
        return lambda x, no, slot: self(x, no, rng)

    def fade_mixture(self) -> Fades | None:
        """Tell the designer all that there is to a channel which only fades and adds noise.

        Returns:
            The gains in dB that a symbol may meet, in steps of 2, and their probabilities. With
            ``None``, the default, the designer learns them from ``no_eff``, and trusts them less.
        """
        return None


class RealChannel(Channel, ABC):
    """A channel that is quickest on real symbols, with QAM as pairs of them."""

    fades: ClassVar[Fades]

    @abstractmethod
    def draw(
        self, x: Floats, no: float, qam: bool, rng: np.random.Generator
    ) -> tuple[Floats, Noise]:
        """Real float32 symbols after the equaliser, and their noise."""

    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        qam = np.iscomplexobj(x)
        y, noise = self.draw(checked_symbols(x, 0, x.shape[-1] * (1 + qam))[0], no, qam, rng)
        if isinstance(noise, float):
            return pair_up(y) if qam else y
        return (pair_up(y), noise[..., ::2]) if qam else (y, noise)

    def fade_mixture(self) -> Fades | None:
        return vars(type(self)).get("fades")  # a parent's do not describe a subclass


class WrappedChannel(parts.Wrapper, Channel):
    """A function, a layer or a block as a channel. The attributes that it has are the channel's."""

    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        return self.wrapped(x, no, rng)

    name = property(lambda self: own_name(self.wrapped))
    blocks_per_call = property(lambda self: getattr(self.wrapped, "blocks_per_call", None))
    symbols_per_block = property(lambda self: getattr(self.wrapped, "symbols_per_block", None))


def as_channel(channel: Any) -> Channel | None:
    """The argument ``channel`` as a NumPy channel; ``None`` for a layer or a block."""
    if isinstance(channel, str):
        return parts.by_default(parts.find("channel", channel))
    if isinstance(channel, Channel):
        return channel
    with contextlib.suppress(TypeError, ValueError):
        if not isinstance(channel, type):
            signature = inspect.signature(called_method(channel))
            rng = signature.parameters.get("rng")
            if rng is not None and rng.default is rng.empty and not is_layer(channel):
                return guards.once(WrappedChannel, channel)
            signature.bind(None, no=None)
            return None
    raise ValueError(
        "channel must be 'awgn', 'rayleigh', an abc.Channel or a layer called as channel(x, no=); "
        f"got {validators.show(channel)}"
    )


def standard_channel(name: str) -> RealChannel | None:
    """AWGN or Rayleigh fading, by its name."""
    kind = parts.registered("channel").get(name, object)
    return kind() if issubclass(kind, RealChannel) and kind.trusted else None


def followed(
    channel: Channel, no: float, qam: bool, rng: np.random.Generator
) -> Callable[..., Observation]:
    """``send(x, slot)`` for real symbols, which names the channel if that is at fault."""

    def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
        if channel.trusted or isinstance(channel, WrappedChannel):  # a layer's errors name it
            return function(*arguments)
        return guards.blaming(parts.title(channel), "__call__", function, *arguments)

    draw = attempt(channel.follow, rng)

    def send(x: Floats, slot: int = 0) -> Observation:
        output = attempt(draw, pair_up(x) if qam else x.copy(), no, slot)
        try:
            return checked_observation(output, no, len(x))
        except ValueError as error:
            raise ValueError(
                f"the output of {parts.title(channel)} cannot be used: {error}"
            ) from None

    return send
