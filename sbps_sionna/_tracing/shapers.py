"""The stages and tables of a shaper and its matchers."""

import functools
from typing import Any

import numpy as np

from sbps_sionna._base.validators import Bits
from sbps_sionna._codes.polar.precoder import free_bits
from sbps_sionna._matchers.concatenated import Concatenated
from sbps_sionna._shapers.amplitudes import Amplitudes
from sbps_sionna._shapers.base import Shaper
from sbps_sionna._shapers.double_sphere import DoubleSphere
from sbps_sionna._shapers.polar import PolarShaper
from sbps_sionna._shapers.precoded import PrecodedShaper
from sbps_sionna._shapers.routed import RoutedShaper
from sbps_sionna._shapers.switch import Switch
from sbps_sionna._shapers.trellis import GENERATORS, TrellisShaper
from sbps_sionna._shapers.wrappers import Masked, Shortened, Whitened
from sbps_sionna._tracing.codes import trace_code
from sbps_sionna._tracing.record import Record


def _matchers(matcher: Concatenated, bits: Bits, record: Record) -> None:
    record.stages(matcher_words=matcher.match_rows(bits))
    record.tables(matcher_sizes=[(count, one.k, one.n) for one, count in matcher.runs])
    for i, (one, _) in enumerate(matcher.runs, 1):
        record.under(f"matcher{i}").tables(**one.tables())


@functools.singledispatch
def _details(shaper: Any, lower: Bits, bits: Bits, record: Record) -> None:
    """A shaper of the user's has nothing between its input and its choices."""


@_details.register
def _whitened(shaper: Whitened, lower: Bits, bits: Bits, record: Record) -> None:
    record.tables(whitening=shaper.sequence)
    record.stages(whitened=bits ^ shaper.sequence)
    _details(shaper.inner, lower, bits ^ shaper.sequence, record)


@_details.register
def _shortened(shaper: Shortened, lower: Bits, bits: Bits, record: Record) -> None:
    _details(shaper.inner, lower, shaper.filled(bits), record)


@_details.register
def _masked(shaper: Masked, lower: Bits, bits: Bits, record: Record) -> None:
    record.stages(shaper_lower=shaper.seen[lower])
    _details(shaper.inner, shaper.seen[lower], bits, record)


@_details.register
def _amplitudes(shaper: Amplitudes, lower: Bits, bits: Bits, record: Record) -> None:
    _matchers(shaper.matcher, bits, record)


@_details.register
def _routed(shaper: RoutedShaper | DoubleSphere, lower: Bits, bits: Bits, record: Record) -> None:
    _matchers(shaper.words, bits, record)
    route = shaper.route(lower)
    record.stages(route=route)
    if isinstance(shaper, Switch):
        served = np.searchsorted(shaper.bounds, route, "right").astype(np.uint8)
        record.stages(switch_asked=(shaper.choices[lower, 0] + 1).astype(np.uint8))
        record.stages(switch_served=served)


@_details.register
def _trellis(shaper: TrellisShaper, lower: Bits, bits: Bits, record: Record) -> None:
    record.tables(trellis_generators=GENERATORS[shaper.states])
    record.tables(trellis_costs=shaper.extra_energy.astype(np.int32))


@_details.register
def _polar(shaper: PolarShaper, lower: Bits, bits: Bits, record: Record) -> None:
    pieces = np.split(bits, np.cumsum(shaper.describe().level_bits)[:-1], axis=1)
    for i, (code, own) in enumerate(zip(shaper.level_codes, pieces, strict=True)):
        level, (is_spare,) = record.under(f"shaped{i + 1}"), free_bits(shaper.n, [code.spare])
        trace_code(code, own, level)
        is_frozen = ~is_spare & ~free_bits(shaper.n, [code.positions])[0]
        level.tables(frozen=is_frozen, shaping=is_spare, target_logits=shaper.searches[i][1])


@_details.register
def _precoded(shaper: PrecodedShaper, lower: Bits, bits: Bits, record: Record) -> None:
    _polar(shaper.inner, lower, shaper.inner_bits(lower, bits), record)
    record.tables(precoder=shaper.precoder.words)
    for i, is_free in enumerate(shaper.precoder.is_free[-shaper.shaped_levels :], 1):
        record.under(f"shaped{i}").tables(payload=is_free)


def trace_shaper(shaper: Shaper, lower: Bits, bits: Bits, record: Record) -> None:
    """A shaper's input, its choices, and what lies between."""
    if shaper.shaped_levels:
        record.stages(shaper_bits=bits, shaper_lower=lower)
        _details(shaper, lower, bits, record)
        record.stages(shaper_choices=shaper.shape_rows(lower, bits))
