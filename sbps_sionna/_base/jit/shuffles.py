"""Operations that move values between the lanes of vectors."""

from collections.abc import Callable

from llvmlite import ir
from numba import types

from sbps_sionna._base.jit import tuning
from sbps_sionna._base.jit.simd import NARROW, WIDE
from sbps_sionna._base.jit.vector import INT, Site, Vector, operation

# LLVM has no portable form of a permutation that becomes one instruction.
_PERMUTES = {NARROW: ("avx2", "x86.avx2.permps"), WIDE: ("avx512f", "x86.avx512.permvar.sf.512")}
_BYTE_SHUFFLES = {16: "x86.ssse3.pshuf.b.128", 32: "x86.avx2.pshuf.b"}


def _folded(site: Site, value: ir.Value, join: Callable[..., ir.Value]) -> ir.Value:
    """All lanes joined into one value, half with half."""
    width = value.type.count
    for step in range(1, width.bit_length()):
        value = join(value, site.shuffle(value, value, (i ^ width >> step for i in range(width))))
    return site.build.extract_element(value, INT(0))


@operation(lambda vector: vector.dtype(vector))
def least_lane(site: Site, vector: ir.Value) -> ir.Value:
    """The least value of all lanes."""
    return _folded(site, vector, lambda a, b: site.build.select(site.compare("<", a, b), a, b))


@operation(lambda vector: vector.dtype(vector))
def lane_sum(site: Site, vector: ir.Value) -> ir.Value:
    """The sum of all lanes, for floats."""
    return _folded(site, vector, site.build.fadd)


def _permuted_by_halves(site: Site, vector: ir.Value, lanes: ir.Value) -> ir.Value:
    def halves(whole: ir.Value) -> list[ir.Value]:
        return [site.shuffle(whole, whole, range(at, at + NARROW)) for at in (0, NARROW)]

    build, parts = site.build, []
    for wanted in halves(lanes):
        low, high = (_permuted(site, half, wanted) for half in halves(vector))
        is_high = build.and_(wanted, site.repeat(INT(NARROW), NARROW))
        parts.append(build.select(build.icmp_unsigned("!=", is_high, wanted.type(None)), high, low))
    return site.shuffle(parts[0], parts[1], range(WIDE))


def _permuted(site: Site, vector: ir.Value, lanes: ir.Value) -> ir.Value:
    build, width = site.build, vector.type.count
    feature, name = _PERMUTES[width]
    if tuning.has_feature(site.context, feature):
        return site.call(name, vector, lanes)
    if width == WIDE:
        return _permuted_by_halves(site, vector, lanes)
    local, picked = build.and_(lanes, site.repeat(INT(width - 1), width)), vector
    for lane in map(INT, range(width)):
        value = build.extract_element(vector, build.extract_element(local, lane))
        picked = build.insert_element(picked, value, lane)
    return picked


#: ``vector[lanes % width]``, for float32 and int32 lanes.
permute = operation(lambda vector, lanes: vector(vector, lanes))(_permuted)


@operation(lambda table, places: table(table, places))
def look_up_bytes(site: Site, table: ir.Value, places: ir.Value) -> ir.Value:
    """``table[places]`` for 16 or 32 bytes. The places are below 16, where the table repeats."""
    if tuning.has_feature(site.context, "avx2"):
        return site.call(_BYTE_SHUFFLES[site.vector.width], table, places)
    build, picked = site.build, table
    for lane in map(INT, range(site.vector.width)):
        value = build.extract_element(table, build.extract_element(places, lane))
        picked = build.insert_element(picked, value, lane)
    return picked


@operation(lambda a, b: Vector(a.dtype, 2 * a.width)(a, b))
def joined(site: Site, a: ir.Value, b: ir.Value) -> ir.Value:
    """Two vectors laid end to end."""
    return site.shuffle(a, b, range(site.result.width))


@operation(lambda array, _, places: Vector(array.dtype, places.width)(array, types.intp, places))
def gather(site: Site, array: ir.Value, offset: ir.Value, places: ir.Value) -> ir.Value:
    """``array[offset + places]``. Single loads are as quick as a CPU's own gather, or quicker."""
    build, picked = site.build, site.context.get_value_type(site.result)(None)
    start = build.gep(array, [offset])
    for lane in map(INT, range(site.result.width)):
        place = build.zext(build.extract_element(places, lane), offset.type)
        picked = build.insert_element(picked, build.load(build.gep(start, [place])), lane)
    return picked


@operation(lambda source, _, __, tile: types.none(source, types.intp, types.intp, tile))
def transpose_tile(
    site: Site, source: ir.Value, at: ir.Value, step: ir.Value, tile: ir.Value
) -> None:
    """Transpose 16 rows of 16 values, ``step`` apart from ``at`` on, into ``tile``.

    Shuffles are cheap only within 128 bits. So the loads transpose the squares of that side, and
    perfect shuffles then swap the row and the column number inside each.
    """
    index, dtype, build = at.type, site.kinds[0].dtype, site.build
    side = 128 // dtype.bitwidth
    zipped = [i - i % side + i % side // 2 + i % 2 * WIDE for i in range(WIDE)]

    def stacked(row: int, column: int) -> ir.Value:
        starts = (build.mul(step, index(one)) for one in range(row, WIDE, side))
        places = (build.add(at, build.add(start, index(column))) for start in starts)
        parts = [site.read(source, place, Vector(dtype, side)) for place in places]
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [site.shuffle(a, b, range(2 * a.type.count)) for a, b in pairs]
        return parts[0]

    for column in range(0, WIDE, side):
        rows = [stacked(row, column) for row in range(side)]
        for _ in range(side.bit_length() - 1):
            rows = [
                site.shuffle(rows[row], rows[row + side // 2], (lane + part for lane in zipped))
                for row in range(side // 2)
                for part in (0, side // 2)
            ]
        for row, vector in enumerate(rows, column):
            site.write(tile, index(row * WIDE), vector)


@operation(lambda vector: Vector(vector.dtype, vector.width // 2)(vector))
def even_lanes(site: Site, vector: ir.Value) -> ir.Value:
    """Lanes 0, 2, 4 and so on."""
    return site.shuffle(vector, vector, range(0, site.vector.width, 2))


@operation(lambda vector: Vector(vector.dtype, vector.width // 2)(vector))
def odd_lanes(site: Site, vector: ir.Value) -> ir.Value:
    """The others."""
    return site.shuffle(vector, vector, range(1, site.vector.width, 2))


@operation(lambda vector: Vector(vector.dtype, vector.width // 2)(vector))
def lower_half(site: Site, vector: ir.Value) -> ir.Value:
    """The first half of the lanes."""
    return site.shuffle(vector, vector, range(site.vector.width // 2))


@operation(lambda vector: vector(vector))
def swapped_halves(site: Site, vector: ir.Value) -> ir.Value:
    """The upper half of the lanes, and then the lower."""
    width = site.vector.width
    return site.shuffle(vector, vector, (lane ^ width // 2 for lane in range(width)))
