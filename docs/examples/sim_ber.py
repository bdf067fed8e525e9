"""Sionna's own ``sim_ber`` and ``PlotBER`` over a ``Link``."""

import matplotlib.pyplot as plt
import numpy as np
from sionna.phy.utils import PlotBER, sim_ber

import sbps_sionna as sbps
from sbps_sionna import layers


def main(n=1024, bler=1e-2, batches=20, path="sim_ber.png"):
    plot, ebno_db = PlotBER("2.625 bits a real symbol"), np.arange(9, 11.6, 0.5)
    print("Eb/N0 in dB", ebno_db)
    errors = {}
    for name, p in (("shaped", [0.04, 0.24]), ("unshaped", [0.5])):
        design = sbps.design_link(32, rate=2.625, n=n, bler=bler, p=p)
        link = layers.Link(design, engine="native")
        rates = sim_ber(link, ebno_db, 200, batches, early_stop=False, verbose=False)[1].numpy()
        errors[name] = round(rates.sum() * 200 * batches)
        plot.add(ebno_db[rates > 0], rates[rates > 0], is_bler=True, legend=name)
        print(name, *(f"{rate:.1e}" if rate else "(no errors)" for rate in rates))
    plot()
    plt.savefig(path)
    return errors


if __name__ == "__main__":
    main()
