"""A finished link design: the one thing that every engine is built from."""

import functools
import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tabulate import tabulate

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation, is_ask, title_of
from sbps_sionna._constellations.shaping import Shaping
from sbps_sionna._files import design_file, migrations
from sbps_sionna._links.bit_metric.transport import TransportChain
from sbps_sionna._links.chain import Chain, Level, carries_payload
from sbps_sionna._links.scheme import Scheme, schemes
from sbps_sionna._links.selection.selection import Selection
from sbps_sionna._theory.fading import Fades
from sbps_sionna._theory.limits import elementwise
from sbps_sionna._theory.uncoded import symbol_error_rate
from sbps_sionna.channels.base import Channel, standard_channel
from sbps_sionna.channels.fiber.channel import named_launch_dbm
from sbps_sionna.demappers.base import Demapper


@dataclass(frozen=True, repr=False, eq=False)
class LinkDesign:
    """A complete link, with its constellation, shaper and codes, and the SNR that it needs.

    Get one from :func:`design_link`, :meth:`load` or :meth:`from_dict`, and give it to
    :func:`simulate`, :func:`transmit`, :func:`receive` or the layers. It prints as a table.

    >>> import sbps_sionna as sbps
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> design.scheme, design.order, design.k, design.n, design.rate
    ('polar', 8, 100, 64, 1.5625)
    >>> sbps.LinkDesign.from_dict(design.to_dict()) == design
    True
    """

    _scheme: Scheme
    #: The SNR in dB at which the link has the block error rate ``bler`` on ``channel``.
    snr_db: float
    #: The block error rate that it was designed for.
    bler: float
    #: The name of the channel that it was designed for.
    channel: str = "awgn"
    #: Whether that channel saw pairs of symbols as one complex symbol.
    qam: bool = False
    #: The user's NumPy channel that ``channel`` names.
    _channel: Channel | None = None
    #: The name of the demapper that it was designed for; ``None`` for the Gaussian one.
    demapper: str | None = None
    _demapper: Demapper | None = None

    def __post_init__(self) -> None:
        snr_db, bler = validators.snr_db(self.snr_db), validators.probability("bler", self.bler)
        frozen.assign(self, snr_db=snr_db, bler=bler, qam=validators.qam(self.qam, self.n))
        for name, value, kind, accepted in (
            ("channel", self.channel, str, "a name"),
            ("channel_part", self._channel, Channel | None, "a channel"),
            ("demapper", self.demapper, str | None, "a name"),
            ("demapper_part", self._demapper, Demapper | None, "a demapper"),
        ):
            if not isinstance(value, kind):
                raise ValueError(f"{name} must be {accepted}; got {validators.show(value)}")

    @property
    def _key(self) -> tuple[Any, ...]:
        return self.id, self.snr_db, self.bler, self.channel, self.qam, self.demapper

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LinkDesign) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def scheme(self) -> str:
        """The coding scheme, ``"polar"``, ``"joint"``, ``"ldpc"``, ``"pas"`` or ``"nr"``."""
        return parts.name_of(self._scheme)

    @property
    def matcher(self) -> str | None:
        """The name of the matcher or shaper; ``None`` for an unshaped link."""
        return self._scheme.matcher_name

    @property
    def order(self) -> int:
        """The number of points of its constellation. For square QAM it is that of the ASK."""
        return self._scheme.order

    @property
    def n(self) -> int:
        """The number of real symbols in a block."""
        return self._scheme.chain.n

    @property
    def k(self) -> int:
        """The number of information bits in a block."""
        return self._scheme.chain.k

    @property
    def rate(self) -> float:
        """Information bits per real symbol, after every CRC and matcher loss."""
        return self._scheme.rate

    @property
    def launch_dbm(self) -> float | None:
        """The launch power of ``snr_db``, if it was designed for a fibre."""
        return named_launch_dbm(self.channel, self.snr_db)

    @property
    def selection(self) -> Selection | None:
        """Its sequence selection, if it has any."""
        return self._scheme.selection.selection if self._scheme.selection else None

    @property
    def levels(self) -> tuple[Level, ...]:
        """One :class:`Level` for each label bit, lowest first, with its ``k`` and ``coding``."""
        return self._scheme.chain.levels

    @property
    def constellation(self) -> Constellation:
        """The points, their labels, and the distribution that is really sent."""
        return self._scheme.chain.constellation

    @property
    def labeling(self) -> str | None:
        """The labels, ``"natural"`` in a multilevel scheme, and else ``"gray"`` or ``"custom"``."""
        return self.constellation.labeling

    @property
    def pmf(self) -> Floats:
        """The distribution really sent, ``(M,)``. It sets the power and the receiver's prior."""
        return self.constellation.pmf.copy()

    @property
    def shaping(self) -> Shaping | None:
        """The distribution that the shaper aims at; ``None`` if it has no steps, as in PAS."""
        return self._scheme.shaper.describe().shaping if is_ask(self.constellation) else None

    @property
    def matcher_rate_loss(self) -> float:
        """The entropy of the shaped bits less the payload that they carry, in bits a symbol.

        A selection adds the entropy of the symbols that name its candidates.
        """
        chain, own = self._scheme.chain, self.constellation
        if self.matcher is None or not carries_payload(chain):
            return own.entropy * (1 - self._scheme.n / self.n)
        return own.entropy - chain.unshaped_entropy / own.dimension - chain.shaper.k / self.n

    def uncoded_bler(self, snr_db: ArrayLike | None = None) -> Any:
        """The block error rate that the uncoded levels cause when every code decodes rightly.

        A curve that has fallen to this follows it, far less steeply. It is computed exactly.

        Args:
            snr_db: One SNR or an array; the design's own if left out.

        Returns:
            The rate on the design's channel, AWGN or Rayleigh; 0 if every level is coded.

        >>> import sbps_sionna as sbps
        >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
        >>> design.uncoded_bler(14) < design.uncoded_bler() < design.bler
        True
        """
        chain, fades, span = self._scheme.chain, self._fades, 1 + self.qam
        if fades is None:
            raise ValueError(f"uncoded_bler needs 'awgn' or 'rayleigh'; got {self.channel!r}")

        def at(snr: float) -> float:
            own, levels = chain.constellation, chain.uncoded_levels
            each = np.array([symbol_error_rate(own, levels, snr + gain) for gain in fades.gains_db])
            shared = (each * (2 - each) if self.qam else each) @ fades.shares
            return float(-np.expm1(self.n / span * np.log1p(-min(shared, 1 - 1e-15))))

        snrs = validators.snrs_db(self.snr_db if snr_db is None else snr_db)
        return elementwise(at if chain.uncoded_levels else lambda _: 0.0, snrs)

    @property
    def _fades(self) -> Fades | None:
        channel = self._channel or standard_channel(self.channel)
        return channel.fade_mixture() if channel and not self.demapper else None

    @functools.cached_property
    def id(self) -> str:
        """A name for the link itself, as results files give it. The target is no part of it."""
        fields = parts.to_json(self._scheme.identity(), loadable=False)
        text = json.dumps([self.scheme, fields, *self._scheme.fingerprints()], sort_keys=True)
        return "link-" + hashlib.sha256(text.encode()).hexdigest()[:12]

    def to_dict(self) -> dict[str, Any]:
        """Describe the design in plain JSON values.

        Returns:
            The content of the design's file.
        """
        head = {"format": design_file.FORMAT, "version": migrations.VERSION, "scheme": self.scheme}
        size = {"k": self.k, "rate": self.rate}
        target = {name: getattr(self, name) for name in ("snr_db", "bler", "channel", "qam")}
        kept = {"channel_part": self._channel, "demapper_part": self._demapper}
        target |= {"demapper": self.demapper} if self.demapper else {}
        target |= {name: part for name, part in kept.items() if parts.is_registered(part)}
        return parts.to_json(head | size | target | self._scheme.stated())

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "LinkDesign":
        """Rebuild a design: the inverse of :meth:`to_dict`.

        Args:
            document: What that gave. Its ``k`` and ``rate`` are checked, and may be left out.

        Returns:
            The design.
        """
        if not isinstance(document, dict) or document.get("format") != design_file.FORMAT:
            raise ValueError(f'it has no field "format": "{design_file.FORMAT}"')
        fields = migrations.design_fields(document)
        del fields["format"]
        scheme = schemes()[validators.choice("scheme", fields.pop("scheme", None), schemes())]
        stated = {name: fields.pop(name) for name in ("k", "rate") if name in fields}
        defaults = {"snr_db": None, "bler": None, "channel": "awgn", "qam": False}
        defaults |= dict.fromkeys(["channel_part", "demapper", "demapper_part"])
        target = [parts.from_json(fields.pop(name, default)) for name, default in defaults.items()]
        design = cls(scheme.from_file(fields), *target)
        for name, value in stated.items():
            if abs(validators.positive(name, value) - getattr(design, name)) > 1e-5:
                raise ValueError(f"{name} is {value}, but the levels give {getattr(design, name)}")
        return design

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design to a JSON file.

        Args:
            path: The file. An older design there is replaced, but no other file is.
        """
        document = self.to_dict()
        if self.from_dict(document) != self:
            raise ValueError(
                "this design would not load as it is: a part of yours holds more than the "
                "arguments of its constructor"
            )
        design_file.write(Path(path), document)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "LinkDesign":
        """Read a design that :meth:`save` wrote. Any part of your own must be registered first.

        Args:
            path: The JSON file.

        Returns:
            The design.
        """
        try:
            return cls.from_dict(design_file.read(Path(path)))
        except ValueError as error:
            raise ValueError(f"{path} is not a usable design: {error}") from None

    def __str__(self) -> str:
        channel = f"{self.channel}, as QAM" if self.qam else self.channel
        channel += f", with the demapper {self.demapper}" if self.demapper else ""
        square = f"symbol of {self.order**2}-QAM"
        symbol = square if is_ask(self.constellation) else "complex symbol"
        rows = [(level, *entry) for level, entry in enumerate(self.levels, 1)]
        floor, power = "", "" if self.launch_dbm is None else f", or {self.launch_dbm:.2f} dBm,"
        if self._fades is not None and self._scheme.chain.uncoded_levels:
            floor = f"; its uncoded levels alone cause {self.uncoded_bler():.1e}"
        return "\n".join(
            [
                f"{summary_of(self)}  [{self.id}]",
                f"{self.k} bits in {self.n} real symbols: rate {self.rate:.4f}, "
                f"or {2 * self.rate:.4f} a {symbol}",
                f"block error rate {self.bler:g} at {self.snr_db:.2f} dB{power} "
                f"on {channel}{floor}",
                tabulate(rows, ("level", "bits", "coding"), "plain"),
            ]
        )

    __repr__ = __str__


def scheme_of(design: LinkDesign) -> Scheme:
    """The scheme behind an argument that must be a design."""
    if not isinstance(design, LinkDesign):
        raise ValueError(
            "design must be a LinkDesign, from design_link or LinkDesign.load; "
            f"got {validators.show(design)}"
        )
    return design._scheme


def summary_of(design: LinkDesign) -> str:
    """A few words that say what link it is."""
    own, scheme = design.constellation, scheme_of(design)
    words = [f"{title_of(own)} {design.scheme}", design.matcher or "unshaped", *scheme.remarks()]
    if design.matcher and (shaping := design.shaping):
        p = [f"{value:.4g}" for value in shaping.p]
        words.append(f"p = ({', '.join(p)})" if len(p) <= 4 else f"{len(p)} steps")
    if chosen := design.selection:
        words.append(f"best of {chosen.candidates} for each {chosen.length}")
    return ", ".join(words + ["uneven points"] * bool(scheme.points and is_ask(own)))


def chain_of(design: LinkDesign) -> Chain:
    """The chain that runs a design."""
    return scheme_of(design).chain


def payload_chain(design: LinkDesign) -> Chain:
    """The same, for uses that send the caller's bits."""
    chain = chain_of(design)
    if not carries_payload(chain):
        raise ValueError(
            f"matcher={design.matcher!r} carries no sign payload, so it is for simulate alone; use "
            "matcher='switch', or layers.SignBitSource for the ideal sources"
        )
    return chain


def transport_chain(design: LinkDesign) -> TransportChain:
    """The same, for uses that need redundancy versions."""
    chain = chain_of(design)
    if not isinstance(chain, TransportChain):
        raise ValueError(
            "redundancy versions need a transport block, from nr.design_mcs and without "
            f"selection; got a design of {summary_of(design)}, which can only be repeated, as "
            "harq='chase' does"
        )
    return chain


def own_channel(design: LinkDesign) -> Channel | str:
    """The channel that a design is run on unless the caller names another."""
    if design._channel is not None:
        return design._channel
    if not standard_channel(design.channel):
        raise ValueError(f"this design is for the channel {design.channel!r}; pass it as channel=")
    return design.channel


def own_demapper(design: LinkDesign) -> Demapper | None:
    """The demapper that a design has on its own channel, unless that is the Gaussian one."""
    if design.demapper and design._demapper is None:
        raise ValueError(
            f"this design is for the demapper {design.demapper!r}; pass it as demapper=, "
            "or pass 'gaussian'"
        )
    return design._demapper
