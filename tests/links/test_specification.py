"""The paper's transmitter, built from docs/specification.md alone, in plain Python."""

import math
import random

import pytest

import sbps_sionna as sbps
from tests import helpers

PARTS = "0 1 2 4 3 5 6 7 8 16 9 17 10 18 11 19 12 20 13 21 14 22 15 23 24 25 26 28 27 29 30 31"
TABLE = helpers.ROOT / "sbps_sionna" / "_codes" / "tables" / "polar_sequence.txt"
SEQUENCE = [int(word) for line in TABLE.read_text().splitlines()[1:] for word in line.split()]


def splitmix(t, seed):
    z = (seed + (t + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def crc(bits, polynomial):
    length, register = polynomial.bit_length() - 1, 0
    for bit in bits + [0] * length:
        register = register << 1 | bit
        register ^= polynomial * (register >> length)
    return [register >> i & 1 for i in reversed(range(length))]


def polar_word(bits, n):
    bits = bits + crc(bits, 0x61 if len(bits) < 20 else 0xE21)
    positions = sorted([one for one in SEQUENCE if one < n][-len(bits) :])
    ones = [i for i, bit in zip(positions, bits, strict=True) if bit]
    word = [sum(i & j == j for i in ones) % 2 for j in range(n)]
    parted = [word[int(part) * n // 32 + i] for part in PARTS.split() for i in range(n // 32)]
    side = next(t for t in range(n) if t * (t + 1) // 2 >= n)
    places = [(column, row) for row in range(side) for column in range(side - row)]
    return [bit for _, bit in sorted(zip(places, parted, strict=False))]


def matcher_word(take, length, p):
    weight, number, word = math.floor(length * p + 0.5), 0, []
    for bit in take(math.comb(length, weight).bit_length() - 1):
        number = 2 * number + bit
    for after in reversed(range(length)):
        word.append(int(number >= math.comb(after, weight)))
        number, weight = number - word[-1] * math.comb(after, weight), weight - word[-1]
    return word


def shares(total, count):
    return [total // count + (i < total % count) for i in range(count)]


def transmitter(design, payload):
    order, n, p, stream = design["order"], design["n"], design["p"], iter(payload)

    def take(count):
        return [next(stream) for _ in range(count)]

    lower = [159 * r % 256 % (order // 2) for r in sorted(range(n), key=lambda t: splitmix(t, 0))]
    for level, (k, count) in enumerate(zip(design["bits"], design["codewords"], strict=True)):
        if count:
            sizes = zip(shares(k, count), shares(n, count), strict=True)
            word = [bit for own, length in sizes for bit in polar_word(take(own), length)]
        else:
            word = (take(k) or [0]) * n
        lower = [v ^ bit << level for v, bit in zip(lower, word, strict=False)]

    sources = [matcher_word(take, *one) for one in zip(shares(n, len(p)), p, strict=True)]
    points = []
    for v in lower:
        asked = min(v, order // 2 - 1 - v) * len(p) // (order // 4)
        served = min((i for i in range(len(p)) if sources[i]), key=lambda i: abs(i - asked))
        sign = sources[served].pop(0) ^ (v < order // 4)
        points.append(2 * (v + sign * order // 2) + 1 - order)
    return points


@pytest.mark.parametrize(
    "design",
    [
        helpers.polar(32, 1024, [0.04, 0.24], [0, 222, 918, 1024]),
        helpers.polar(16, 128, [0.05, 0.1, 0.25, 0.4], [3, 15, 128]),
        helpers.polar(8, 2048, [0.2], [701, 2048]),
    ],
    ids=["the paper's", "four steps", "two code words"],
)
def test_the_manual_is_enough_to_build_the_transmitter(design):
    payload = random.Random(0).choices([0, 1], k=design.k)
    assert transmitter(design.to_dict(), payload) == sbps.trace(design, payload)["points"].tolist()
