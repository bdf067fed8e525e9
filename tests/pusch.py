"""What the PUSCH layers must do, in Keras and in PyTorch."""

import numpy as np
import pytest
from sionna.phy import channel
from sionna.phy import nr as sionna_nr

from tests import helpers
from tests.nr import links


def two_users(precoding="codebook"):
    """Each sends two layers of MCS 22 on two resource blocks."""
    ports = {"num_antenna_ports": 4 if precoding == "codebook" else 2, "precoding": precoding}
    first = sionna_nr.PUSCHConfig(n_size_bwp=2, num_layers=2, tpmi=1, **ports)
    first.tb.mcs_table, first.tb.mcs_index, first.dmrs.additional_position = 2, 22, 2
    first.dmrs.dmrs_port_set = [0, 1]
    second = first.clone()
    second.dmrs.dmrs_port_set, second.n_rnti, second.tb.n_id, second.tpmi = [2, 3], 77, 5, 2
    return [first, second]


def shaped():
    return links.table("pas").design(22, 2, layers=2)


def through_fading(transmitter, x, no):
    fading = channel.RayleighBlockFading(1, 16, 2, x.shape[2])
    return channel.OFDMChannel(fading, transmitter.resource_grid, return_channel=True)(x, no)


def check_unshaped_they_are_sionnas(module, as_tensor, precoding, domain):
    configs, design = two_users(precoding), links.standard(22, 2, layers=2)[0]
    theirs = sionna_nr.PUSCHTransmitter(configs, return_bits=False, output_domain=domain)
    ours = module.PUSCHTransmitter(configs, design, domain)
    bits = as_tensor(helpers.bits(6, 2, design.k).astype("f"))
    x = ours(bits)
    np.testing.assert_allclose(x, theirs(bits), atol=1e-5)
    time = {"input_domain": "time", "l_min": 0} if domain == "time" else {}
    if time:  # each antenna hears one port
        y = as_tensor(np.asarray(x).reshape(6, 1, -1, x.shape[-1]))
    else:
        y = through_fading(ours, x, 1e-3)[0]
    decided = module.PUSCHReceiver(configs, design, **time)(y, no=1e-3)
    np.testing.assert_array_equal(decided, sionna_nr.PUSCHReceiver(theirs, **time)(y, 1e-3))
    np.testing.assert_array_equal(decided, bits)


def check_shaped_users_are_told_apart(module, as_tensor):
    configs, design = two_users(), shaped()
    sender = module.PUSCHTransmitter(configs, design)
    bits = as_tensor(np.ones((4, 2, design.k), "f"))
    y, h = through_fading(sender, sender(bits), 1e-3)
    for estimator, known in (None, {}), ("perfect", {"h": h}):
        decided, ok = module.PUSCHReceiver(configs, design, estimator, True)(y, no=1e-3, **known)
        np.testing.assert_array_equal(decided, bits)
        assert np.asarray(ok).all()
    configs[1].n_rnti = 78
    ok = module.PUSCHReceiver(configs, design, return_tb_crc_status=True)(y, no=1e-3)[1]
    assert np.asarray(ok).tolist() == [[True, False]] * 4


def check_refusals(module):
    with pytest.raises(
        ValueError, match=r"nr.design_mcs\(22, 2, table=2, data_res=132, layers=2\)"
    ):
        module.PUSCHTransmitter(two_users(), links.standard(22, 2)[0])
    with pytest.raises(ValueError, match="need a transport block"):
        module.PUSCHTransmitter(two_users(), helpers.small())
    with pytest.raises(ValueError, match="l_min, in the time domain"):
        module.PUSCHReceiver(two_users(), links.standard(22, 2, layers=2)[0], input_domain="time")
