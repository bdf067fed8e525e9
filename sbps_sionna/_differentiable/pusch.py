"""A designed link in the place of the transport block of Sionna's PUSCH.

The grid, the pilots, the precoder, the estimator and the equaliser are Sionna's own blocks.
"""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.base import Layer
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._differentiable.transceiver import Receiver, Transmitter
from sbps_sionna._links.design import LinkDesign, scheme_of, transport_chain

_PARTS, _DOMAINS = ("carrier", "dmrs", "tb"), ("freq", "time")
_MOST_USERS = 12


def _settings(config: Any) -> dict[str, Any]:
    """All that can be set of one of Sionna's configurations, as plain values."""
    members = vars(type(config)).items()
    names = [name for name, one in members if isinstance(one, property) and one.fset]
    return {
        name: _settings(getattr(config, name))
        if name in _PARTS
        else np.asarray(getattr(config, name)).tolist()
        for name in names
    }


def _config(nr: Any, given: Any) -> Any:
    """A ``PUSCHConfig``, from one or from its settings."""
    if isinstance(given, nr.PUSCHConfig):
        return given.clone()
    if not isinstance(given, dict):
        raise ValueError(
            f"pusch_configs must be a PUSCHConfig or a list of them; got {validators.show(given)}"
        )
    kinds = nr.CarrierConfig, nr.PUSCHDMRSConfig, nr.TBConfig
    parts = [kind(**given[name]) for name, kind in zip(_PARTS, kinds, strict=True)]
    return nr.PUSCHConfig(*parts, **{key: one for key, one in given.items() if key not in _PARTS})


def _for_user(design: LinkDesign, config: Any) -> LinkDesign:
    """The design with that user's scrambler, if it fits the configuration."""
    transport, layers = transport_chain(design).transport, config.num_layers
    n = 2 * config.num_coded_bits // config.tb.num_bits_per_symbol
    if (design.k, design.n, transport.layers) != (config.tb_size, n, layers):
        call = (
            f"nr.design_mcs({config.tb.mcs_index}, {config.num_resource_blocks}, "
            f"table={config.tb.mcs_table}, data_res={config.num_res_per_prb}, layers={layers})"
        )
        raise ValueError(
            f"the design must carry the configuration's {config.tb_size} bits in n = {n} on "
            f"{layers} layers, as {call} does; got {design.k} bits in n = {design.n} on "
            f"{transport.layers}"
        )
    n_id = config.carrier.n_cell_id if config.tb.n_id is None else config.tb.n_id
    own = replace(transport, n_rnti=config.n_rnti, n_id=n_id).to_field()
    scheme: Any = scheme_of(design)
    return replace(design, _scheme=replace(scheme, transport=own))


class _Pusch(Layer):
    """Sionna's configurations must agree in all but their identities, ports and precoders."""

    def __init__(self, pusch_configs: Any, design: LinkDesign, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        nr, is_list = self.xp.phy.nr, isinstance(pusch_configs, list | tuple)
        given = validators.sequence(
            "pusch_configs", pusch_configs if is_list else [pusch_configs], _MOST_USERS
        )
        configs = [_config(nr, one) for one in given]
        #: Sionna's, which holds the pilots.
        self.resource_grid = nr.PUSCHTransmitter(configs, **self._placed).resource_grid
        self.design, self._users = (
            design,
            _Users(configs, [_for_user(design, one) for one in configs]),
        )

    def _argument(self, name: str) -> Any:
        if name == "pusch_configs":
            return [*map(_settings, self._users.configs)]
        return super()._argument(name)


class _Users:
    """Their settings, in an object that no framework looks into."""

    def __init__(self, configs: list[Any], designs: list[LinkDesign]) -> None:
        self.configs, self.designs, self.layers = configs, designs, configs[0].num_layers
        is_precoded = configs[0].precoding == "codebook"
        self.precoders = [one.precoding_matrix for one in configs] if is_precoded else None


class PUSCHTransmitter(_Pusch):
    """Sionna's ``PUSCHTransmitter`` with a designed link. With NR's own it gives the same grid.

    Args:
        pusch_configs: Sionna's ``PUSCHConfig``, or a list with one for each user.
        design: A link for their transport block, from ``nr.design_mcs`` or an ``nr.McsTable``. Each
            user sends it with the scrambler of its own configuration.
        output_domain: ``"freq"`` or ``"time"``.

    Input:
        Each user's transport block, ``(batch, users, k)``.

    Output:
        The resource grids ``(batch, users, ports, OFDM symbols, subcarriers)``, or the signals
        ``(batch, users, ports, samples)``. The attribute ``resource_grid`` is Sionna's.

    >>> import numpy as np
    >>> from sionna.phy.nr import PUSCHConfig
    >>> from sbps_sionna import nr
    >>> from sbps_sionna import layers
    >>> config, design = PUSCHConfig(n_size_bwp=1), nr.design_mcs(14, 1, table=1, data_res=156)
    >>> tuple(layers.PUSCHTransmitter(config, design)(np.ones((5, 1, design.k))).shape)
    (5, 1, 1, 14, 12)
    """

    _arguments = ("pusch_configs", "design", "output_domain")

    def __init__(
        self, pusch_configs: Any, design: LinkDesign, output_domain: str = "freq", **kwargs: Any
    ) -> None:
        super().__init__(pusch_configs, design, **kwargs)
        phy, users, grid, placed = self.xp.phy, self._users, self.resource_grid, self._placed
        self.output_domain = validators.choice("output_domain", output_domain, _DOMAINS)
        self._senders = self.xp.listed(
            [self._make(Transmitter, one, True, "native") for one in users.designs]
        )
        self._mapper, self.supports_jit = phy.ofdm.ResourceGridMapper(grid, **placed), False
        self._precoder: Any = users.precoders and phy.nr.PUSCHPrecoder(users.precoders, **placed)
        self._modulator = phy.ofdm.OFDMModulator(grid.cyclic_prefix_length, **placed)

    def call(self, bits: Tensor) -> Tensor:
        xp, layers = self.xp, self._users.layers
        bits = tensors.real(xp, "bits", bits, len(self._senders), self.design.k)
        if len(bits.shape) != 3:
            raise ValueError(f"bits must have one batch axis; got shape {tuple(bits.shape)}")
        x = xp.stack([sender(bits[:, user]) for user, sender in enumerate(self._senders)], 1)
        grid = self._mapper(xp.turned(tensors.with_tail(xp, x, 1, x.shape[-1] // layers, layers)))
        grid = grid if self._precoder is None else self._precoder(grid)
        return grid if self.output_domain == "freq" else self._modulator(grid)


class PUSCHReceiver(_Pusch):
    """Sionna's ``PUSCHReceiver`` for that transmitter: one base station, with an LMMSE equaliser.

    Args:
        pusch_configs: As for the transmitter.
        design: Likewise.
        channel_estimator: ``None`` for Sionna's least squares with linear interpolation,
            ``"perfect"``, or an estimator of Sionna's on the transmitter's ``resource_grid``.
        return_tb_crc_status: Also say whether each transport block passed its checks.
        input_domain: ``"freq"`` or ``"time"``.
        l_min: For ``"time"``, the channel's smallest time lag, in samples.

    Input:
        ``y``, of the shape ``(batch, 1, antennas, OFDM symbols, subcarriers)`` or
        ``(batch, 1, antennas, samples)``, and the noise variance ``no=``. For ``"perfect"`` also
        ``h=``, the channel as Sionna's blocks return it.

    Output:
        The transport blocks ``(batch, users, k)``; with ``return_tb_crc_status``, the pair of them
        and one bool for each.

    >>> import numpy as np
    >>> from sionna.phy.nr import PUSCHConfig
    >>> from sbps_sionna import nr
    >>> from sbps_sionna import layers
    >>> config, design = PUSCHConfig(n_size_bwp=1), nr.design_mcs(14, 1, table=1, data_res=156)
    >>> x = layers.PUSCHTransmitter(config, design)(np.ones((5, 1, design.k)))
    >>> bool(layers.PUSCHReceiver(config, design)(x, no=0.01).numpy().all())
    True
    """

    _arguments = (
        "pusch_configs", "design", "channel_estimator", "return_tb_crc_status", "input_domain",
        "l_min",
    )  # fmt: skip

    def __init__(
        self,
        pusch_configs: Any,
        design: LinkDesign,
        channel_estimator: Any = None,
        return_tb_crc_status: bool = False,
        input_domain: str = "freq",
        l_min: int | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(pusch_configs, design, **kwargs)
        phy, users, grid, placed = self.xp.phy, self._users, self.resource_grid, self._placed
        self.return_tb_crc_status = validators.flag("return_tb_crc_status", return_tb_crc_status)
        self.input_domain = validators.choice("input_domain", input_domain, _DOMAINS)
        self.channel_estimator, self.l_min, self.supports_jit = channel_estimator, l_min, False
        if input_domain == "time":
            self.l_min = validators.integer("l_min, in the time domain,", l_min, -grid.fft_size, 0)
            sizes = grid.fft_size, self.l_min, grid.cyclic_prefix_length
            self._demodulator = phy.ofdm.OFDMDemodulator(*sizes, **placed)
        if channel_estimator is None:
            dmrs = users.configs[0].dmrs
            pilots = dmrs.length, dmrs.additional_position, dmrs.num_cdm_groups_without_data
            self._estimator = phy.nr.PUSCHLSChannelEstimator(grid, *pilots, "lin", **placed)
        elif not callable(channel_estimator):
            validators.choice(
                "channel_estimator, unless it is None or a block,", channel_estimator, ["perfect"]
            )
            own = np.array(users.precoders or [np.eye(users.layers)] * len(users.configs), complex)
            self._keep(_precoders=own[..., None, None])
        self._precoders: Tensor
        streams = phy.mimo.StreamManagement(np.ones((1, len(users.configs)), int), users.layers)
        # Sionna's LMMSEEqualizer holds a local function, which could not be pickled.
        lmmse = functools.partial(phy.mimo.lmmse_equalizer, precision=placed["precision"])
        self._equalizer = phy.ofdm.OFDMEqualizer(lmmse, grid, streams, **placed)
        self._receivers = self.xp.listed(
            [self._make(Receiver, one, None, True, "native", True) for one in users.designs]
        )

    def _channel(self, y: Tensor, no: Tensor, h: Any) -> tuple[Tensor, Any]:
        """That of each layer, and the variance of its error."""
        xp = self.xp
        if not isinstance(self.channel_estimator, str):
            return (self.channel_estimator or self._estimator)(y, no)
        if h is None:
            raise ValueError("channel_estimator='perfect' needs the channel, as h=")
        h = tensors.symbols(xp, "h", h)
        if self.input_domain == "time":
            h = xp.phy.channel.time_to_ofdm_channel(h, self.resource_grid, self.l_min)
        return xp.sum(h[..., None, :, :] * self._precoders, 4), 0.0

    def call(self, y: Tensor, no: Any, h: Any = None) -> Any:
        xp, y = self.xp, tensors.symbols(self.xp, "y", y)
        no = xp.cast_like(xp.beside(no, y), xp.real(y))
        y = y if self.input_domain == "freq" else self._demodulator(y)
        x, noise = (
            tensors.merged(xp, xp.turned(one))
            for one in self._equalizer(y, *self._channel(y, no, h), no)
        )
        decoded = [receiver((x[:, i], noise[:, i])) for i, receiver in enumerate(self._receivers)]
        bits, ok = (xp.stack([*each], 1) for each in zip(*decoded, strict=True))
        return (bits, ok) if self.return_tb_crc_status else bits
