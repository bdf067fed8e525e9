"""Does shaping pay in NR? One MCS table of each kind: its gains, its costs and its peaks."""

import json
import math

import numpy as np
from scipy.stats import t as student

import sbps_sionna as sbps
from experiments.lab import Lab, figure, lab_from_arguments
from sbps_sionna import channels, nr
from sbps_sionna._codes.ldpc.transport import Transport
from sbps_sionna._links.design import chain_of, scheme_of

KINDS = {
    "NR": {"family": "nr"},
    "uniform": {"family": "uniform"},
    "non-uniform": {"family": "non-uniform"},
    "sign-bit": {"family": "sign-bit"},
    "PAS, 1 bit": {"shaped_bits": 1},
    "PAS, 2 bits": {"shaped_bits": 2},
    "PAS": {},
}
# The share of OFDM symbols whose peak sets an amplifier's back-off.
CLIPPED = 1e-2
RADIO = {"rx_antennas": 4, "estimated": True, "speed": 1, "evm": 0.03, "cross_polarized": True}
# Each with the SNR in dB that it is run at.
SETUPS = {
    "1x4": ({"direction": "uplink"}, 12),
    "4x4, open": ({"direction": "downlink", "layers": 4}, 22),
    "4x4, closed": ({"direction": "downlink", "layers": 4, "precoding": "eigen"}, 22),
}
Estimate = tuple[float, float]
Tables = dict[str, nr.McsTable]


def shown(value: Estimate) -> str:
    """To two decimals. No interval is shown as narrower than the last of them."""
    return f"{value[0]:.2f} ± {max(value[1], 0.01):.2f}"


def less(a: Estimate, b: Estimate) -> Estimate:
    return a[0] - b[0], math.hypot(a[1], b[1])


def table_of(lab: Lab, name: str) -> nr.McsTable:
    """Kept under the names that ``nr.throughput`` gives the default ones."""
    options = KINDS[name]
    stem = options.get("family", "pas") + "-" * len(options.keys() - {"family"})
    path = lab.out / "adapted" / f"table-2-{stem}{options.get('shaped_bits', '')}.json"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        small = {"rows": [22], "largest_order": 16, "channels": ["awgn"]} if lab.quick else {}
        nr.design_table(lab.size(8, 1), **options, **small).save(path)
    return nr.McsTable.load(path)


def spread(lab: Lab, tables: Tables) -> Tables:
    """The uniform links, with each code block dealt over the allocation as a shaped link's is."""
    document, path = tables[lab.size("uniform", "NR")].to_dict(), lab.out / "spread.json"
    for row in document["rows"]:
        if (design := row["design"])["order"] > 2:
            crc_bits = Transport(**design["transport"]).crc_bits
            design.pop("base_graph", None)
            design |= {"scheme": "ldpc", "p": [0.5], "decoder": "layered"}
            design |= {"code_bits": design["k"] + crc_bits}
    path.write_text(json.dumps(document), "utf-8")
    return {"uniform, spread": nr.McsTable.load(path)}


def gains(lab: Lab, tables: Tables) -> None:
    names = list(tables)[1:]
    rows = [["MCS", "NR", "it needs (dB)", *names]]
    for mcs in lab.size([4, 8, 11, 14, 17, 19, 20, 22, 24, 27], [22]):
        standard, cells = tables["NR"][mcs], []
        for own in map(tables.get, names):
            each = " / ".join(f"{gain:.2f}" for gain in own.gains[mcs])
            cells.append(f"{each} ({own[mcs].order ** 2})" if any(own.gains[mcs]) else "none")
        rows.append([mcs, f"{standard.order**2}-QAM", f"{standard.snr_db:.2f}", *cells])
    lab.publish("nr-families", rows)


def retransmissions(lab: Lab, tables: Tables) -> None:
    rows = [
        ["MCS", "channel", "NR needs (dB)", "PAS, with NR's retransmissions", "PAS", "non-uniform"]
    ]
    for mcs in lab.size([11, 17, 22, 27], [22]):
        shaped = tables["PAS"][mcs].to_dict()
        plain = {
            key: one for key, one in shaped.items() if key not in ("later_points", "resent_levels")
        }
        links = (
            tables["NR"][mcs],
            sbps.LinkDesign.from_dict(plain),
            tables["PAS"][mcs],
            tables["non-uniform"][mcs],
        )
        for channel, gap_db in lab.size([("awgn", 2.3), ("rayleigh", 4)], [("awgn", 2.3)]):
            start_db = round(10 * math.log10(2 ** links[0].rate - 1) + gap_db, 1)
            twice = {"channel": channel, "harq": "ir", "max_transmissions": 2}
            own, *others = (lab.measure(one, lab.size(60, 20), start_db, **twice) for one in links)
            rows.append([mcs, channel, shown(own), *(shown(less(own, one)) for one in others)])
    lab.publish("nr-harq", rows)


def paired_gain(point: nr.AdaptedPoint, base: nr.AdaptedPoint) -> str:
    """In percent. Both met the same users."""
    ahead = 100 * np.subtract(point.users, base.users) / base.throughput
    error = student.ppf(0.975, len(ahead) - 1) * ahead.std(ddof=1) / len(ahead) ** 0.5
    return f"{ahead.mean():.1f} ± {error:.1f}"


def radio_row(lab: Lab, tables: Tables, model: str, setup: str, demapper: str) -> list[str]:
    (settings, snr_db), prbs = SETUPS[setup], lab.size(12, 1)
    curves = nr.throughput(
        prbs, snr_db, table=tables, channel=channels.OFDM(prbs, model, **RADIO, **settings),
        demapper=demapper, harq="ir", adapt=True, precision=0, max_blocks=lab.size(640, 128),
        out=lab.out / "adapted",
    )  # fmt: skip
    base, *others = (points[0] for points in curves.values())
    head = model, setup, demapper.upper(), f"{base.throughput:.1f} ({base.rank:.1f})"
    return [*head, *(paired_gain(one, base) for one in others)]


def radio_cases(lab: Lab) -> list[tuple[str, str, str]]:
    every = [
        (model, setup, demapper)
        for setup in SETUPS
        for model in ("TDL-C", "CDL-A", "CDL-B", "CDL-C")
        for demapper in ("lmmse", "ml")[: 1 + (setup != "1x4")]
    ]
    return lab.size(every, every[:1])


def radio(lab: Lab, tables: Tables) -> None:
    tables = tables | spread(lab, tables)
    head = ["channel", "antennas", "detector", "NR's bits (rank)", *list(tables)[1:]]
    lab.publish("nr-radio", [head, *(radio_row(lab, tables, *case) for case in radio_cases(lab))])


def costs(lab: Lab, tables: Tables) -> None:
    rows = [
        [
            "link",
            "QAM",
            "code rate",
            "edges a bit",
            "matcher's symbols",
            "its table (KiB)",
            "its delay",
        ]
    ]
    for name, table in tables.items():
        chain, shaper = chain_of(design := table[22]), scheme_of(table[22]).shaper
        edges = sum(len(block.graph.rows) for block in chain.blocks) / design.k
        matcher = ["", "", ""]
        if design.matcher:
            size = f"{shaper.table_bytes / 1024:,.0f}" if shaper.table_bytes else "none"
            matcher = [len(chain.first.placement.values), size, shaper.describe().delay]
        rows.append([name, design.order**2, f"{chain.code_rate:.2f}", f"{edges:.1f}", *matcher])
    lab.publish("nr-costs", rows)


def back_off(lab: Lab, design: sbps.LinkDesign, waveform: str, prbs: int) -> Estimate:
    peaks = nr.peak_power(design, waveform, subcarriers=12 * prbs, windows=lab.size(20_000, 1000))
    low, high = peaks.exceeded_interval(CLIPPED)
    return peaks.exceeded(CLIPPED), (high - low) / 2


def peaks(lab: Lab, tables: Tables) -> None:
    """DFT-s-OFDM has one layer, and a number of resource blocks with no prime factor above 5."""
    rows = [
        ["resource blocks", "MCS", "link", "gain (dB)", "after back-off, CP-OFDM", "DFT-s-OFDM"]
    ]
    for prbs, mcs in lab.size([(8, 11), (8, 22), (50, 11), (50, 22)], [(1, 22)]):
        designs = {name: tables[name].design(mcs, prbs) for name in ("NR", "sign-bit", "PAS")}
        own, *others = (
            [
                lab.measure(one, 60),
                *(back_off(lab, one, form, prbs) for form in ("cp-ofdm", "dft-s-ofdm")),
            ]
            for one in designs.values()
        )
        for name, figures in zip(list(designs)[1:], others, strict=True):
            gain, *extras = map(less, own, figures)
            net = (less(gain, (-extra, error)) for extra, error in extras)
            rows.append([prbs, mcs, name, *map(shown, [gain, *net])])
    lab.publish("nr-peaks", rows)


def figures(lab: Lab, tables: Tables) -> None:
    made, (left, right) = figure(2)
    options = {"prbs": lab.size(52, 1), "adapt": True, "out": lab.out / "adapted"}
    options |= lab.size({}, {"snr_db": 25, "max_blocks": 128})
    curves = nr.throughput(table=lab.size(2, tables["PAS"]), **options)
    curves |= nr.throughput(table=spread(lab, tables), **options)
    print(curves)
    sbps.plots.plot_throughput(curves, left)
    sbps.plots.plot_throughput(curves, right, gain=True)
    lab.save(
        made,
        "nr",
        "Link adaptation: 52 resource blocks, TDL-C, 4x4, estimated, LMMSE. Bars are 95% intervals",
    )


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    tables = {
        name: table_of(lab, name)
        for name in lab.size(KINDS, ["NR", "non-uniform", "sign-bit", "PAS"])
    }
    for part in (gains, retransmissions, radio, costs, peaks, figures):
        part(lab, tables)
