"""Two users of Sionna's PUSCH, with NR's transport blocks and with shaped ones."""

from sionna.phy import channel, mapping, utils
from sionna.phy import nr as sionna_nr

from sbps_sionna import layers, nr


def main(prbs=4, mcs=22, blocks=300, snr_db=19.0):
    first = sionna_nr.PUSCHConfig(
        n_size_bwp=prbs, num_antenna_ports=2, precoding="codebook", tpmi=2
    )
    first.tb.mcs_table, first.tb.mcs_index, first.dmrs.additional_position = 2, mcs, 2
    second = first.clone()
    second.dmrs.dmrs_port_set, second.n_rnti = [2], 2
    configs, no, errors = [first, second], 10 ** (-snr_db / 10), {}

    for name in ("shaped", "unshaped"):
        design = nr.design_mcs(mcs, prbs, data_res=first.num_res_per_prb, shaped=name == "shaped")
        transmitter = layers.PUSCHTransmitter(configs, design)
        fading = channel.RayleighBlockFading(1, 4, len(configs), first.num_antenna_ports)
        bits = mapping.BinarySource()([blocks, len(configs), design.k])
        y = channel.OFDMChannel(fading, transmitter.resource_grid)(transmitter(bits), no)
        bits_hat = layers.PUSCHReceiver(configs, design)(y, no=no)
        errors[name] = int(utils.count_block_errors(bits, bits_hat))
        print(f"{name}: {errors[name]} of {2 * blocks} blocks wrong")
    return errors


if __name__ == "__main__":
    main()
