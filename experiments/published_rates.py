"""The information rates of Böcherer, Steiner and Schulte (2015), beside ours."""

import sbps_sionna as sbps
from experiments.lab import lab_from_arguments

# The order, the rate, and the SNRs of the three cases in dB.
PUBLISHED = [(8, 2, (12.6187, 11.8425, 11.8481)), (32, 4, (25.4140, 24.1706, 24.1742))]
CASES = "uniform", "Maxwell-Boltzmann", "the same, with bit metrics"

if __name__ == "__main__":
    lab, rows = lab_from_arguments(__doc__), [("ASK", "bits", "points", "published", "ours")]
    for order, rate, published in PUBLISHED:
        shaped = sbps.optimize_pmf(order, "maxwell-boltzmann", rate=rate)
        ours = (
            sbps.required_snr_db(sbps.Shaping.uniform(order), rate),
            sbps.required_snr_db(shaped, rate),
            sbps.required_snr_db(shaped, rate, "bmd"),
        )
        for case, *snrs in zip(CASES, published, ours, strict=True):
            rows.append((order, rate, case, *(f"{snr:.4f}" for snr in snrs)))
    lab.publish("published-rates", rows)
