"""The unshaped link against the standard's steps and against Sionna."""

import itertools

import numpy as np
import pytest
from sionna.phy.mapping import Mapper
from sionna.phy.nr import TBEncoder
from sionna.phy.nr.utils import calculate_tb_size, decode_mcs_index

import sbps_sionna as sbps
from sbps_sionna import layers, nr
from sbps_sionna.nr.mcs import mcs_table, transport_block_size
from tests import helpers
from tests.nr import links, reference


@pytest.mark.parametrize("table", [1, 2, 3, 4])
def test_tables_and_sizes_are_sionnas(table):
    rows = mcs_table(table)
    bits, rates = decode_mcs_index(np.arange(len(rows)), table, is_pusch=False)
    assert [(q, float(rate)) for q, rate in rows] == list(
        zip(bits.numpy(), rates.numpy(), strict=True)
    )
    cases = list(itertools.product(rows, range(1, 274)))
    q, rate, prbs = np.array([(*row, prbs) for row, prbs in cases], float).T
    slots = (q * prbs * 132).astype(int)
    options = {"num_coded_bits": slots, "return_cw_length": False, "precision": "double"}
    theirs = calculate_tb_size(q.astype(int), rate, **options)[0].numpy()
    ours = np.array([transport_block_size(row, prbs, 132, 1) for row, prbs in cases])
    # Sionna rounds a tie to the even neighbour, and the standard upwards.
    excess = np.maximum(slots * rate - 24, 1)
    is_tie = (excess > 3800) & (excess / 2 ** (np.floor(np.log2(excess)) - 5) % 2 == 0.5)
    np.testing.assert_array_equal(ours[~is_tie], theirs[~is_tie])
    assert (ours[is_tie] >= theirs[is_tie]).all()


@pytest.mark.long
@pytest.mark.parametrize(
    ("mcs", "prbs", "table", "streams"),
    [
        (2, 1, 2, 1),
        (3, 50, 1, 1),
        (5, 8, 2, 2),
        (20, 8, 2, 1),
        (27, 1, 2, 1),
        (26, 7, 4, 3),
        (19, 273, 2, 1),
    ],
)
def test_symbols_are_sionnas(mcs, prbs, table, streams):
    design, (q, rate) = links.standard(mcs, prbs, table, layers=streams, n_rnti=40_000, n_id=777)
    encoder = TBEncoder(design.k, design.n // 2 * q, float(rate), q, streams, 40_000, 777)
    bits = helpers.bits(2, design.k)
    expected = Mapper("qam", q)(encoder(bits.astype("f")))
    np.testing.assert_allclose(sbps.transmit(design, bits, qam=True), expected, atol=1e-6)


@pytest.mark.parametrize(("mcs", "prbs"), [(14, 8), (20, 1)])
def test_where_sionna_picks_the_other_base_graph_that_can_be_asked_for(mcs, prbs):
    own, (q, rate) = links.standard(mcs, prbs)
    bits = helpers.bits(1, own.k)
    expected = Mapper("qam", q)(TBEncoder(own.k, own.n // 2 * q, float(rate), q)(bits.astype("f")))
    design = nr.design_mcs(mcs, prbs, shaped=False, base_graph=1, bler=0.5)
    np.testing.assert_allclose(sbps.transmit(design, bits, qam=True), expected, atol=1e-6)
    assert own.to_dict()["base_graph"] == 2


@pytest.mark.long
@pytest.mark.parametrize("rv", range(4))
@pytest.mark.parametrize(
    ("mcs", "prbs", "table", "streams"),
    # Repeats; several blocks on graph 2; a graph that the true rate would not pick; filler bits
    # under a start; and unequal code blocks.
    [(0, 4, 3, 1), (1, 79, 2, 1), (20, 1, 2, 1), (12, 1, 2, 1), (27, 5, 2, 4)],
)
def test_every_redundancy_version_follows_the_standard_and_decodes(mcs, prbs, table, streams, rv):
    design, (q, rate) = links.standard(mcs, prbs, table, layers=streams)
    bits = helpers.bits(design.k)
    x = nr.retransmit(design, bits, rv)
    np.testing.assert_allclose(
        x, reference.symbols(bits.tolist(), rate, q, len(x), streams, rv), atol=1e-6
    )
    received = {0: (nr.retransmit(design, bits, 0), 1e-4), rv: (x, 1e-4)}
    decided, ok = nr.combine(design, received)
    assert ok and (decided == bits).all()


@pytest.mark.long
@pytest.mark.parametrize("table", [1, 2, 3, 4])
def test_every_mcs_decodes_without_noise(table):
    for mcs, prbs in itertools.product(range(len(mcs_table(table))), (1, 2, 3, 11, 273)):
        design = links.standard(mcs, prbs, table)[0]
        bits = helpers.bits(2, design.k)
        decided, ok = sbps.receive(design, sbps.transmit(design, bits, qam=True), 1e-5, True)
        assert ok.all() and (decided == bits).all(), (mcs, prbs)


@pytest.mark.parametrize("mcs", [3, 12])
def test_layers_and_logits_take_qpsk_and_qam(mcs):
    design = links.standard(mcs, 1)[0]
    bits, own = helpers.bits(3, design.k), design.constellation
    x = layers.ASKMapper(own, qam=True)(layers.Encoder(design)(bits))
    np.testing.assert_allclose(x, layers.Transmitter(design, qam=True)(bits), atol=1e-6)
    np.testing.assert_array_equal(layers.Decoder(design)(layers.ASKDemapper(own, 20)(x)), bits)
    with pytest.raises(ValueError, match="engine must be 'native' here"):
        layers.Receiver(design, engine="sionna")
