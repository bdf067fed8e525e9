"""An NR slot over a 3GPP TDL channel in Sionna 2, with estimation and LMMSE equalisation."""

import sbps_sionna as sbps
from sbps_sionna import nr
from sbps_sionna import torch as sbps_torch


def main(prbs=4, mcs=22, blocks=1000, snr_db=22.0):
    slot, errors = sbps_torch.OFDM(prbs, "TDL-A", rx_antennas=2, estimated=True), {}
    limits = {"max_errors": None, "max_blocks": blocks}
    for name in ("shaped", "unshaped"):
        design = nr.design_mcs(mcs, prbs, shaped=name == "shaped", channel="rayleigh")
        results = sbps.simulate(design, snr_db, channel=slot, label=name, **limits)
        errors[name] = results[0].block_errors
        print(results)
    return errors


if __name__ == "__main__":
    main()
