"""A shaped transport block on the grid and the reference signals of Sionna's PUSCH."""

from sionna.phy import channel, mapping, mimo, ofdm, utils
from sionna.phy import nr as sionna_nr

from sbps_sionna import layers, nr


def main(prbs=4, mcs=22, blocks=300, snr_db=18.0):
    config = sionna_nr.PUSCHConfig()
    config.n_size_bwp, config.dmrs.additional_position = prbs, 2
    config.tb.mcs_table, config.tb.mcs_index = 2, mcs
    grid = sionna_nr.PUSCHTransmitter(config).resource_grid  # it holds the DMRS
    dmrs = (
        config.dmrs.length,
        config.dmrs.additional_position,
        config.dmrs.num_cdm_groups_without_data,
    )
    estimator = sionna_nr.PUSCHLSChannelEstimator(grid, *dmrs, interpolation_type="lin_time_avg")
    equalizer = ofdm.LMMSEEqualizer(grid, mimo.StreamManagement([[1]], 1))
    tdl = channel.tr38901.TDL("A", 100e-9, carrier_frequency=3.5e9, num_rx_ant=2)
    fading, no, errors = (
        channel.OFDMChannel(tdl, grid, normalize_channel=True),
        10 ** (-snr_db / 10),
        {},
    )

    for name in ("shaped", "unshaped"):
        design = nr.design_mcs(mcs, prbs, data_res=config.num_res_per_prb, shaped=name == "shaped")
        assert design.k == config.tb_size
        bits = mapping.BinarySource()([blocks, 1, 1, design.k])
        x = layers.Transmitter(design, qam=True)(bits)
        y = fading(ofdm.ResourceGridMapper(grid)(x), no)
        x_hat, no_eff = equalizer(y, *estimator(y, no), no)
        bits_hat = layers.Receiver(design, qam=True)(x_hat, no=no_eff)
        errors[name] = int(utils.count_block_errors(bits, bits_hat))
        print(f"{name}: {errors[name]} of {blocks} blocks wrong")
    return errors


if __name__ == "__main__":
    main()
