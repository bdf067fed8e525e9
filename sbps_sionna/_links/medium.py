"""All that lies between a link's symbols and its decoder: a channel, and a demapper."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna._base import parts, validators
from sbps_sionna._base.sequences import spans
from sbps_sionna._base.validators import Floats
from sbps_sionna.channels.awgn import Awgn
from sbps_sionna.channels.base import Channel, RealChannel, followed
from sbps_sionna.channels.names import own_name
from sbps_sionna.channels.observation import Observation, equalised, holds_symbols, rows_of
from sbps_sionna.channels.probes import chunk_blocks, probed
from sbps_sionna.channels.symbols import pair_up
from sbps_sionna.demappers.base import Demapper
from sbps_sionna.demappers.evidence import Evidence, Received, Rows
from sbps_sionna.demappers.gaussian import Gaussian
from sbps_sionna.demappers.ml.detector import ML
from sbps_sionna.demappers.rounding import Rounded, RoundedEvidence
from sbps_sionna.demappers.shapes import Format, from_logits, logit_kind

#: Sends real symbols in a slot, and gives the evidence of some of their rows.
Send = Callable[[Floats, Format, Rows, int], Evidence]


@dataclass(frozen=True)
class Medium:
    """For blocks of ``n`` real symbols. The names are those that results give."""

    n: int
    qam: bool = False
    channel: Channel = Awgn()  # noqa: RUF009 (it is frozen)
    channel_name: str = "awgn"
    demapper: Demapper = Gaussian()  # noqa: RUF009

    @property
    def is_standard(self) -> bool:
        """Whether the channel is the package's own AWGN or Rayleigh fading."""
        return isinstance(self.channel, RealChannel) and self.channel.trusted

    @property
    def chunk(self) -> int:
        """The most blocks that are sent at once."""
        return chunk_blocks(self.n, self.channel)

    def follow(self, no: float, rng: np.random.Generator) -> Send:
        """One draw of the channel, for one batch of blocks."""
        channel, qam, draw = self.channel, self.qam, followed(self.channel, no, self.qam, rng)
        skips_pairs = self.is_standard and is_gaussian(self.demapper)

        def send(x: Floats, wanted: Format, rows: Rows, slot: int) -> Evidence:
            if skips_pairs and isinstance(channel, RealChannel):
                return _rounded_as(self.demapper, Received(*channel.draw(x, no, qam, rng))[rows])
            return self.evidence(rows_of(draw(x, slot), rows), wanted)

        return send

    def evidence(self, observation: Observation, wanted: Format) -> Evidence:
        """What the demapper makes of a checked observation."""
        exact = _unrounded(self.demapper)
        if type(exact) is ML:
            of_points = wanted.multistage or not wanted.constellation.labeling
            logits = ML("points" if of_points else "bits")(observation, wanted.constellation)
            return _rounded_as(self.demapper, from_logits(wanted, logits))
        if type(exact) is not Gaussian:
            logits = _logits(exact, observation, wanted)
            return _rounded_as(self.demapper, from_logits(wanted, logits))
        try:
            if not holds_symbols(observation, self.n, self.qam):
                y, _, h = observation
                raise ValueError(
                    f"it must be {'complex64' if self.qam else 'float32'} symbols of shape "
                    f"{(len(y), self.n // (1 + self.qam))}, as its input is, or else get a "
                    f"demapper= of its own; got {y.dtype} of shape {y.shape}"
                    + ("" if h is None else f", and h of shape {h.shape}")
                )
            return _rounded_as(self.demapper, Received(*equalised(observation, self.n)))
        except ValueError as error:
            title = parts.title(self.channel)
            raise ValueError(f"the output of {title} cannot be used: {error}") from None

    def demapper_name(self, wanted: Format | None = None) -> str | None:
        """``None`` for the Gaussian one. For a link, a user's has a hash of what it does."""
        exact, names = _unrounded(self.demapper), []
        if type(exact) is not Gaussian:
            title = own_name(exact) or parts.name_of(exact)
            names.append("-".join(re.findall(r"[^\W_]+", title.casefold())) or "demapper")
            if wanted is not None and type(exact) is not ML:
                names[0] += f"-{self._fingerprint(exact, wanted)}"
        return ", ".join(names if exact is self.demapper else [*names, self.demapper.name]) or None

    def _fingerprint(self, demapper: Demapper, wanted: Format) -> str:
        sample = probed(self.channel, self.n, self.qam).sample
        if sample.h is None and holds_symbols(sample, self.n, self.qam):  # the same on any such one
            y = np.float32(2.5 * np.sin(np.arange(2.0 * self.n) ** 2)).reshape(2, self.n)
            sample = Observation(pair_up(y) if self.qam else y, np.array(0.02))
        first, second = (
            np.tanh(_logits(demapper, sample, wanted).ravel().astype(float) / 30) for _ in range(2)
        )
        if not np.allclose(first, second, 1e-4, 1e-6):
            raise ValueError(
                f"{parts.title(demapper)} must give the same logits for the same symbols, and does "
                "not; switch off its dropout or noise"
            )
        # A few sums to four digits, so that another CPU's rounding gives the same name.
        weights = np.sin(np.arange(len(first)) ** 2 * np.arange(1.0, 5)[:, None]) ** 2
        sums = " ".join(f"{one:.3e}" for one in weights @ (first + 1) ** 2 - weights.sum(axis=1))
        return hashlib.sha256(sums.encode()).hexdigest()[:8]


def side_by_side(sends: list[Send], sizes: list[int]) -> Send:
    """One draw from several of a standard channel, each for so many blocks."""

    def send(x: Floats, wanted: Format, rows: Rows, slot: int) -> Evidence:
        pairs = zip(sends, spans(sizes), strict=True)
        heard: list[Any] = [one(x[span], wanted, slice(None), slot) for one, span in pairs]
        no = heard[0].no
        no = np.concatenate([one.no for one in heard]) if isinstance(no, np.ndarray) else no
        return Received(np.concatenate([one.y for one in heard]), no)[rows]

    return send


def _unrounded(demapper: Demapper) -> Demapper:
    return demapper.demapper if type(demapper) is Rounded else demapper


def _rounded_as(demapper: Demapper, evidence: Evidence) -> Evidence:
    return RoundedEvidence(evidence, demapper) if type(demapper) is Rounded else evidence


def is_gaussian(demapper: Demapper) -> bool:
    """Whether it is the package's own, rounded or not. Its logits are worked out when asked for."""
    return type(_unrounded(demapper)) is Gaussian


def _logits(demapper: Demapper, observation: Observation, wanted: Format) -> Floats:
    """Checked logits. The demapper gets copies, which it may change."""
    y = observation.y
    try:
        own = Observation(*(one if one is None else np.array(one) for one in observation))
        logits = validators.logits(demapper(own, wanted.constellation))
        logit_kind(wanted, logits.shape)
        if logits.shape[:-2] != (len(y),):
            raise ValueError(f"it must give {len(y)} blocks of logits; got shape {logits.shape}")
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(
            f"{parts.title(demapper)} failed on {y.dtype} symbols of shape {y.shape}: {error}"
        ) from error
    return logits
