"""Four layers over flat Rayleigh fading, with eight receive antennas."""

import sbps_sionna as sbps
from sbps_sionna import layers


def main(n=1024, bler=1e-2, blocks=1000, snr_db=16.5):
    errors, limits = {}, {"max_errors": None, "max_blocks": blocks}
    for name, p in (("shaped", [0.1, 0.3]), ("unshaped", [0.5])):
        design = sbps.design_link(16, rate=2.5, n=n, bler=bler, p=p, scheme="ldpc", qam=True)
        results = sbps.simulate(design, snr_db, channel=layers.MIMO(4, 8), label=name, **limits)
        errors[name] = results[0].block_errors
        print(results)
    return errors


if __name__ == "__main__":
    main()
