"""OFDM over a 3GPP TDL channel, with channel estimation and LMMSE equalisation."""

from sionna.phy import channel, mapping, mimo, ofdm, utils

import sbps_sionna as sbps
from sbps_sionna import layers


def main(subcarriers=48, bler=1e-2, blocks=500, snr_db=22.0):
    grid = ofdm.ResourceGrid(
        14, subcarriers, 30e3, pilot_pattern="kronecker", pilot_ofdm_symbol_indices=[2, 11]
    )
    tdl = channel.tr38901.TDL("A", delay_spread=300e-9, carrier_frequency=3.5e9)
    fading = channel.OFDMChannel(tdl, grid, normalize_channel=True)
    estimator = ofdm.LSChannelEstimator(grid, interpolation_type="lin_time_avg")
    equalizer = ofdm.LMMSEEqualizer(grid, mimo.StreamManagement([[1]], 1))
    n, no = 2 * int(grid.num_data_symbols), 10 ** (-snr_db / 10)
    errors = {}

    for name, p in (("shaped", [0.15, 0.35]), ("unshaped", [0.5])):
        design = sbps.design_link(16, rate=2.5, n=n, bler=bler, p=p, scheme="ldpc")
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
