"""TS 38.212 and TS 38.211 for the shared channel, bit by bit in the standard's own steps.

The LDPC parity comes from solving the lifted parity-check matrix.
"""

import math

import numpy as np
from scipy.sparse import csr_matrix

from sbps_sionna._codes.standard import ldpc_base_graph

CRC24A = [24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0]
CRC24B, CRC16 = [24, 23, 6, 5, 1, 0], [16, 12, 5, 0]
SETS = [2, 3, 5, 7, 9, 11, 13, 15]


def with_crc(bits, powers):
    rest = [*bits, *[0] * powers[0]]
    for i in range(len(bits)):
        if rest[i]:
            for power in powers:
                rest[i + powers[0] - power] ^= 1
    return [*bits, *rest[len(bits) :]]


def solve(matrix, right):
    rows = np.column_stack([matrix, right]).astype(bool)
    for i in range(len(rows)):
        pivot = i + rows[i:, i].argmax()
        rows[[i, pivot]] = rows[[pivot, i]]
        others = np.flatnonzero(rows[:, i])
        rows[others[others != i]] ^= rows[i]
    return rows[:, -1]


def circular_buffer(bits, graph, least_columns):
    """Fillers are None."""
    z, lifting_set = min(
        (a << j, i)
        for i, a in enumerate(SETS)
        for j in range(8)
        if least_columns * (a << j) >= len(bits)
    )
    row, column, shift = ldpc_base_graph(graph, lifting_set).T[..., None]
    rows = (row * z + np.arange(z)).ravel()
    columns = (column * z + (np.arange(z) + shift) % z).ravel()
    matrix, k = csr_matrix((np.ones(len(rows), int), (rows, columns))), {1: 22, 2: 10}[graph] * z
    word = np.pad(bits, (0, matrix.shape[1] - len(bits)))
    word[k : k + 4 * z] = solve(
        matrix[: 4 * z, k : k + 4 * z].toarray(), matrix[: 4 * z] @ word % 2
    )
    word[k + 4 * z :] = matrix[4 * z :] @ word % 2
    assert not (matrix @ word % 2).any()
    return [None if len(bits) <= i < k else int(word[i]) for i in range(2 * z, len(word))], z


def scrambled(bits, seed):
    first, second = [1] + [0] * 30, [seed >> i & 1 for i in range(31)]
    for i in range(len(bits) + 1600):
        first.append(first[i + 3] ^ first[i])
        second.append(second[i + 3] ^ second[i + 2] ^ second[i + 1] ^ second[i])
    return [bit ^ first[i + 1600] ^ second[i + 1600] for i, bit in enumerate(bits)]


def amplitude(bits):
    return (1 - 2 * bits[0]) * (2 ** (len(bits) - 1) - (amplitude(bits[1:]) if bits[1:] else 0))


def symbols(block, rate, q, count, layers=1, rv=0, n_rnti=1, n_id=1):
    """``count`` QAM symbols of ``q`` bits, for an MCS of that code rate."""
    a = len(block)
    b = with_crc(list(block), CRC24A if a > 3824 else CRC16)
    graph = 2 if a <= 292 or (a <= 3824 and rate <= 0.67) or rate <= 0.25 else 1
    longest = {1: 8448, 2: 3840}[graph]
    c = 1 if len(b) <= longest else math.ceil(len(b) / (longest - 24))
    columns = 10 if len(b) > 640 else 9 if len(b) > 560 else 8 if len(b) > 192 else 6
    sent = []
    for r in range(c):
        own = b[r * len(b) // c : (r + 1) * len(b) // c]
        own = with_crc(own, CRC24B) if c > 1 else own
        d, z = circular_buffer(own, graph, 22 if graph == 1 else columns)
        rounding = math.floor if r <= c - count // layers % c - 1 else math.ceil
        length, e = layers * q * rounding(count / (layers * c)), []
        j = {1: [0, 17, 33, 56], 2: [0, 13, 25, 43]}[graph][rv] * z
        while len(e) < length:
            e += [] if d[j % len(d)] is None else [d[j % len(d)]]
            j += 1
        sent += [e[i * length // q + j] for j in range(length // q) for i in range(q)]
    bits = scrambled(sent, n_rnti * 2**15 + n_id)
    parts = [
        amplitude(bits[i + part : i + q : 2]) for i in range(0, len(bits), q) for part in (0, 1)
    ]
    return np.array(parts, float).view(complex) / math.sqrt(2 * (2**q - 1) / 3)
