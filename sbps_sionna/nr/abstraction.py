"""A table's error rates, in the files that Sionna SYS's ``PHYAbstraction`` and ``EESM`` read."""

import contextlib
import json
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri
from tqdm.auto import tqdm

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import real_symbols
from sbps_sionna._designer.refusal import Refusal
from sbps_sionna._designer.request import trying
from sbps_sionna._files import design_file, output
from sbps_sionna._links.design import LinkDesign, chain_of
from sbps_sionna._theory.information import bit_equivocations
from sbps_sionna._theory.limits import shannon_snr_db
from sbps_sionna.channels.noise import gaussian
from sbps_sionna.channels.radio.ofdm import OFDM
from sbps_sionna.channels.symbols import twice
from sbps_sionna.demappers.evidence import Received
from sbps_sionna.nr.block import Block
from sbps_sionna.nr.table import McsTable, allocation_of, block_in, rows_of

_FORMAT = "sbps-sys-table"
_FILE = design_file.kind_of("a table for Sionna SYS", _FORMAT)
# Curves are measured for blocks of about so many bits, to this standard error.
_BITS, _PRECISION_DB = (200, 800, 2500, 24_000), 0.04
_AROUND_DB = np.arange(-8, 8.01, 0.1)
# The mapping is fitted on so many slots with one antenna and with two.
_SLOTS, _ANTENNAS = 200, (1, 2)


class Curve(NamedTuple):
    """A block error rate on AWGN, as a straight line in its normal quantile."""

    #: Where half of the blocks are wrong, and the line's fall per dB.
    middle_db: float
    slope: float

    def quantile(self, snr_db: Floats) -> Floats:
        """That of the error rate."""
        return (self.middle_db - snr_db) * self.slope


def _curve(block: Block, design: LinkDesign, guess_db: float) -> Curve:
    with trying(block.allocation.goal) as trials:
        snr_db = trials.threshold(block.refitted(design), guess_db, _PRECISION_DB).snr_db
        return Curve(snr_db + ndtri(block.allocation.bler) / trials.slope, trials.slope)


def _sampled_blocks(table: McsTable, mcs: int) -> Iterator[Block]:
    """The row's blocks on allocations of several sizes."""
    own, row = allocation_of(table), rows_of(table)[mcs].mcs
    per_prb = 132 * row.bits_per_symbol * row.code_rate
    for prbs in sorted({min(max(round(bits / per_prb), 1), 275) for bits in _BITS}):
        with contextlib.suppress(Refusal):
            yield block_in(table, mcs, replace(own, prbs=prbs, data_res=132, layers=1)).checked()


def _error_rates(table: McsTable, mcs: int, own: Curve) -> dict[str, Any]:
    """SYS takes a block's errors for those of NR's code blocks, each on its own.

    Rounding a block's size moves its rate by up to 3%, which SYS does not know of. So the curves
    are moved to the row's nominal rate, but for ``own``, that of the table's allocation.
    """
    row, by_size = rows_of(table)[mcs], {}
    snrs, nominal = (
        round(row.awgn_db, 1) + _AROUND_DB,
        row.mcs.bits_per_symbol * row.mcs.code_rate / 2,
    )
    quantiles = []
    for block in _sampled_blocks(table, mcs):
        rate = block.transport.bits / block.allocation.n
        excess_db = shannon_snr_db(rate) - shannon_snr_db(float(nominal))
        curve = _curve(block, row.design, row.awgn_db)
        quantiles.append((block, curve.quantile(snrs + excess_db)))
    quantiles.append((block_in(table, mcs, allocation_of(table)), own.quantile(snrs)))
    for block, quantile in quantiles:
        count, size = block.code_blocks
        by_size[size] = {"BLER": (1 - (1 - ndtr(quantile)) ** (1 / count)).clip(1e-12).tolist()}
    # SYS interpolates between sizes, and needs two that enclose those that it is asked for.
    ends = {24: by_size[min(by_size)], 8448: by_size[max(by_size)]}
    return {"CBS": dict(sorted((ends | by_size).items())), "SNR_db": snrs.round(1).tolist()}


def _effective_db(sinrs: Floats, beta: float) -> Floats:
    """EESM, for each row."""
    return 10 * np.log10(-beta * (logsumexp(-sinrs / beta, axis=1) - np.log(sinrs.shape[1])))


def _near_threshold(
    design: LinkDesign, awgn_db: float, gains: Floats, rng: np.random.Generator
) -> Floats:
    """Each slot's gains, scaled to SINRs at which it may or may not decode. Those tell the most."""
    grid = np.arange(-30.0, 60.0)
    doubts = [bit_equivocations(design.constellation, snr).sum() for snr in grid]
    aims = np.interp(awgn_db + rng.uniform(-0.8, 1.0, len(gains)), grid, doubts)
    levels, scale_db = 10 * np.log10(gains[:, ::7]), np.full(len(gains), awgn_db)
    for step in 16 / 2 ** np.arange(9):
        scale_db += step * np.sign(
            np.interp(levels + scale_db[:, None], grid, doubts).mean(axis=1) - aims
        )
    return gains * 10 ** (scale_db[:, None] / 10)


def _beta(table: McsTable, mcs: int, curve: Curve, gains: Floats) -> float:
    """The most likely one, given which of those slots decode."""
    row, rng = rows_of(table)[mcs], np.random.default_rng(mcs)
    chain = chain_of(row.design)
    sinrs, wrong = _near_threshold(row.design, row.awgn_db, gains, rng), []
    for some in np.array_split(sinrs, -(-sinrs.size // 2**18)):
        payload, no = chain.draw(rng, len(some)), twice((1 / some).astype(np.float32))
        y = real_symbols(chain.constellation, chain.encode(payload)) + gaussian(
            rng, no.shape
        ) * np.sqrt(no)
        wrong += (chain.decode(Received(y, no)).bits != payload).any(axis=1).tolist()

    def cost(log_beta: float) -> float:
        # The mapping misses each slot by a little, which flattens the curve.
        quantiles = curve._replace(slope=min(curve.slope, 3.0)).quantile(
            _effective_db(sinrs, np.exp(log_beta))
        )
        return -log_ndtr(np.where(wrong, quantiles, -quantiles)).sum()

    return float(np.exp(minimize_scalar(cost, bounds=(-2, 9), options={"xatol": 0.005}).x))


def _gains(table: McsTable) -> Floats:
    """``(slots, symbols)``, on TDL-C."""
    own, rng, found = allocation_of(table), np.random.default_rng(0), []
    for antennas in _ANTENNAS:
        channel = OFDM(own.prbs, rx_antennas=antennas)
        h = channel(np.ones((_SLOTS, channel.symbols_per_block), "F"), 0.0, rng).h
        each = (abs(h[:, : 12 * own.prbs]) ** 2).sum(axis=(2, 3)).repeat(own.layers, axis=1)
        found.append(each[:, np.arange(own.n // 2) % each.shape[1]])
    return np.vstack(found).clip(1e-9)


def export_to_sys(table: McsTable, folder: str | os.PathLike[str]) -> tuple[str, str]:
    """Measure a table's error rates for Sionna SYS, and fit its effective-SNR mapping to them.

    The files take the place of NR's table of the same number, for PUSCH and PDSCH alike. Each row
    is measured on AWGN at five block sizes. Its EESM parameter is fitted on slots of TDL-C.

    Args:
        table: From :func:`design_table`, with NR's rows. SYS knows no others.
        folder: Where to write ``bler.json`` and ``beta.json``.

    Returns:
        The two paths: for ``PHYAbstraction(load_bler_tables_from=)`` and for
        ``EESM(load_beta_table_from=)``.

    >>> import tempfile
    >>> from sbps_sionna import nr
    >>> table = nr.design_table(1, family="nr", rows=[20], channels=["awgn"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [path[-9:] for path in export_to_sys(table, folder)]
    ['bler.json', 'beta.json']
    """
    if not isinstance(table, McsTable):
        raise ValueError(f"table must come from nr.design_table; got {validators.show(table)}")
    own, paths = allocation_of(table), (Path(folder) / "bler.json", Path(folder) / "beta.json")
    if any(row.mcs != own.row(mcs) for mcs, row in rows_of(table).items()):
        raise ValueError(
            f"the table must have the rows of NR's table {own.table}; got rows of your own"
        )
    with output.folder(Path(folder)):
        for path in paths:
            output.check(path, _FILE)
        rates, betas, gains = {}, {}, _gains(table)
        for mcs in tqdm(table, "measuring", unit=" rows", leave=False, disable=None):
            row = rows_of(table)[mcs]
            curve = _curve(block_in(table, mcs, own), row.design, row.awgn_db)
            rates[mcs], betas[mcs] = (
                _error_rates(table, mcs, curve),
                _beta(table, mcs, curve, gains),
            )
        every = np.interp(range(max(table) + 1), [*betas], [*betas.values()]).round(3).tolist()
        categories = {category: {"index": {own.table: {"MCS": rates}}} for category in (0, 1)}
        documents = {"category": categories}, {"index": {own.table: every}}
        contents = (json.dumps({"format": _FORMAT} | one).encode() for one in documents)
        output.write(dict(zip(paths, contents, strict=True)), _FILE)
    return str(paths[0]), str(paths[1])
