"""Every command, with its flags. It runs the function of its name in its module."""

from argparse import BooleanOptionalAction
from pathlib import Path
from typing import NamedTuple

from sbps_sionna.cli.flags import Flag, Joined, count, figure_path, flag, fraction, one_of, values

POINTS = "real numbers, a name such as qam32 or psk8, or the file of a table of points"


class Command(NamedTuple):
    module: str
    about: str
    flags: list[Flag]


def _snrs(default: str = "") -> Flag:
    about = "work at these SNRs: a value, a list, or an inclusive range START:STOP:STEP"
    about += default and f" (default: {default})"
    return flag("--snr", about, values, nargs="+", action=Joined, metavar="DB")


def _launch(default: str = "") -> Flag:
    about = "on a fibre, work at these launch powers, given as --snr is"
    about += default and f" (default: {default})"
    return flag("--launch", about, values, nargs="+", action=Joined, metavar="DBM")


def _channel(default: str = "awgn") -> Flag:
    return flag(
        "--channel",
        "send over this channel: awgn, rayleigh, amplifier[:BACKOFF_DB], mimo[:RX_ANTENNAS], "
        "an OFDM slot such as tdl-c[:RX_ANTENNAS] or cdl-b, fiber[:SPANSxKM,NAME=VALUE,...] with "
        "the arguments of channels.Fiber, an installed channel, or MODULE:NAME "
        f"for a channel or its class in your own module (default: {default})",
    )


def _stop(name: str, what: str, default: int) -> Flag:
    return flag(name, f"stop a point after this many {what}", count, default)


def _folder(about: str, default: str | None = None) -> Flag:
    return flag("-o --out", about, Path, default, metavar="DIR")


_ORDER = "use this many real points: 16 for 256-QAM"
_N = "put this many real symbols in a block"
_SEED = flag("--seed", "seed the random data and noise with this", int, 0)
_QAM = flag("--qam", "send pairs of symbols as one complex symbol", bool)
_POINTS = flag("--points", f"use these points (default: the odd integers): {POINTS}", nargs="+")
_P = flag("--p", "give the outer points these probabilities, outermost first", float, nargs="+")
_DESIGNS = flag("designs", "the design files to use", Path, nargs="+", metavar="link.json")
_FIGURE = flag("-o --out", "draw into this PNG, PDF or SVG file", figure_path, metavar="FILE")
_OVERHEAD = flag("--overhead", "the code has this overhead, such as 0.2 or 20%%", fraction)
_CLUSTER = flag(
    "--cluster", "run on the Dask scheduler at this address", dest="client", metavar="ADDRESS"
)
_ROUNDING = [
    flag("--logit-bits", "round each logit to this many bits", int),
    flag("--logit-step", "in steps of this many nats (default: 1 for 4 bits, 0.5 for 6)", float),
]
_BLOCK = [
    flag("--bler", "aim at this block error rate", float, 0.01),
    flag("--list-size", "give a polar list decoder this many paths", int, 8),
    _channel(),
    _QAM,
]
_TABLE = flag(
    "--table", "use MCS table 1 (64-QAM), 2 (256-QAM), 3 (low rates) or 4 (1024-QAM)", int, 2
)
_DATA_RES = flag("--data-res", "this many elements of a resource block carry data", int, 132)
_ALLOCATION = [
    flag("--prbs", "send on this many resource blocks", int, 8),
    _TABLE,
    _DATA_RES,
    flag("--layers", "send on this many spatial layers", int, 1),
]
_PROBLEM = [
    flag("--order", _ORDER, int, required=True),
    one_of(
        flag("--steps", "give the sign bit this many probabilities (default: 2)", int),
        flag(
            "--family",
            "search this family: maxwell-boltzmann, product, conditional, sign-bit or optimal; or "
            "with --geometric, uniform for equally likely points",
        ),
    ),
    flag("--levels", "shape this many levels of a family (default: all)", int),
    flag(
        "--metric",
        "maximise I(X;Y) or the bit-metric rate (default: mi, and in the plane bmd)",
        choices=["mi", "bmd"],
    ),
    flag("--geometric", "optimise the places of the points too", bool),
    flag("--dimension", "2 for complex points, whose places and labels are optimised", int, 1),
    flag("--max-peak-db", "bound the outermost point's power over the mean power", float),
    flag("--max-kurtosis", "bound the kurtosis of a real symbol", float),
]

_OPTIMIZE = [
    *_PROBLEM,
    flag(
        "--channel", "optimise for awgn, rayleigh or fiber[:SPANSxKM,NAME=VALUE,...]", str, "awgn"
    ),
    one_of(
        _snrs(),
        _launch("the best"),
        flag("--rate", "optimise for these bits a real symbol", float),
    ),
]
_LEARN = [
    *_PROBLEM,
    one_of(_snrs(), _launch(), required=True),
    _channel(),
    _QAM,
    flag("--n", _N, int, 1024),
    flag(
        "--demapper",
        "learn for this receiver (default: the exact one if it is known, else neural)",
        choices=["gaussian", "neural"],
    ),
    flag("--restarts", "train from this many further starts", int),
    flag("--max-seconds", "shorten the training at each SNR to about so long", float),
    _SEED,
    _FIGURE,
]
_DESIGN = [
    flag("--order", f"{_ORDER} (default: the best)", int),
    one_of(
        flag("--snr", "carry the most bits at this SNR in dB, or at each of a range", values),
        flag("--launch", "on a fibre, the same at this power in dBm (default: the best)", values),
        flag("--rate", "carry these bits per real symbol at the least SNR, or a range", values),
        flag("--k", "carry these bits a block at the least SNR", int),
    ),
    flag("--n", f"{_N} (default: 1024)", int),
    *_BLOCK,
    flag(
        "--scheme",
        "use this scheme: polar, joint, ldpc or pas (default: polar; ldpc or pas for a code rate, "
        "or for points that polar cannot send)",
    ),
    one_of(
        _P,
        flag("--steps", "pick this many such probabilities (default: the best number)", int),
        flag("--uniform", "leave the link unshaped", action="store_const", dest="p", const=[0.5]),
        flag("--pmf", "for pas, give the points these probabilities", float, nargs="+"),
    ),
    _POINTS,
    flag(
        "--matcher",
        "shape with this: switch, sphere, polar, trellis or ideal; for pas ccdm, ess, product or "
        "hierarchical; or an installed one",
    ),
    flag("--matcher-length", "keep the matcher's words to this length (default: n)", int),
    flag("--shaped-levels", "shape the top 1 or 2 levels", int, 1),
    flag(
        "--whiten",
        "add a fixed sequence to the matcher's input (default: not for switch and ccdm)",
        action=BooleanOptionalAction,
    ),
    flag(
        "--precoder",
        "give a joint link dynamic frozen bits and no CRC (default: for lists over 128)",
        action=BooleanOptionalAction,
    ),
    flag("--decoder", "decode LDPC codes on this schedule: layered (the default) or flooding"),
    flag("--iterations", "give that decoder up to this many rounds", int),
    one_of(
        flag(
            "--code",
            "for ldpc and pas, use the code in this alist or .qc file, of this installed name, or "
            "of a standard, such as dvb-s2:64800:5/6 or wifi:648:1/2",
        ),
        flag("--code-rate", "use the 5G LDPC code at this rate, such as 0.8 or 5/6", fraction),
        _OVERHEAD,
    ),
    flag(
        "-o --out",
        "write the design to this file; for a table, keep the designs and the figure in this "
        "folder, and resume from it (default for a table: out/design)",
        Path,
    ),
]
_SIMULATE = [
    _DESIGNS,
    one_of(_snrs("the design's"), _launch()),
    flag("-o --out", "add the results to this CSV file, and resume from it", Path),
    _stop("--max-errors", "block errors", 100),
    _stop("--max-blocks", "blocks", 10**6),
    flag("--max-seconds", "stop a point after this time, counted over all runs", float),
    flag("--seed", "seed the noise with this; give each machine its own", int, 0),
    _channel("the design's"),
    flag("--qam", "send complex symbols (default: as in the design)", action=BooleanOptionalAction),
    flag("--harq", "send a block until it passes its checks, by chase or by ir"),
    flag("--max-transmissions", "with --harq, give up after so many (default: 4)", int),
    one_of(
        flag("--stop-below", "end a curve at its first block error rate below this", float),
        flag("--target-bler", "search for this error rate, from --snr or the design's SNR", float),
    ),
    *_ROUNDING,
    flag("--demapper", "detect with this: lmmse or ml (default: the design's)"),
    flag("--engine", "run on this engine: native (the default) or sionna"),
    flag("--label", "give a curve this name; repeat it for each design", action="append"),
    one_of(
        flag("--workers", "run this many threads (default: one a core)", int),
        flag("--cluster", "run on the Dask scheduler at this address", metavar="ADDRESS"),
    ),
]
_PLOT = [
    flag("results", "the results files to merge", Path, nargs="+", metavar="results.csv"),
    _FIGURE,
    flag("--metric", "draw the block or the bit error rate", str, "bler", choices=["bler", "ber"]),
    flag(
        "--x",
        "draw against the SNR, Eb/N0 or the launch power (default: snr, or on a fibre launch)",
        choices=["snr", "ebno", "launch"],
    ),
    one_of(
        flag("--no-limits", "leave out Shannon's limit and the normal approximation", bool),
        flag("--bounds", "draw the converse and achievability bounds, as a band", bool),
    ),
    flag(
        "--floor",
        "draw the error rate that this design's uncoded levels cause; repeat it for more",
        action="append",
        metavar="link.json",
    ),
    flag(
        "--published",
        "overlay the tables of SNR and error rate in this file, under the file's name; "
        "FILE:NAME,NAME picks the two columns; repeat it for more",
        action="append",
        metavar="FILE",
    ),
]
_COMPARE = [
    flag("--rate", "carry these bits per real symbol", float, required=True),
    flag("--n", _N, int, 1024),
    *_BLOCK,
    flag("--links", "only these: labels such as joint,trellis, schemes or matchers", nargs="+"),
    _stop("--max-errors", "block errors", 200),
    _SEED,
    _folder("keep the designs, the results and the figure here", "out/compare"),
]
_MCS = [
    flag("mcs", "the row of the MCS table, from 0", int),
    *_ALLOCATION,
    _channel(),
    flag("--bler", "compare at this block error rate", float, 0.1),
    _folder("write nr.json, pas.json and so on to this folder; each request needs its own"),
]
_MCS_TABLE = [
    *_ALLOCATION,
    flag("--family", "take links of this: nr, uniform, non-uniform, sign-bit or pas", str, "pas"),
    flag("--channels", "design for all of these (default: awgn rayleigh)", nargs="+"),
    flag("--rows", "design only these MCS", int, nargs="+"),
    flag("--shaped-bits", "for pas, shape so many bits of an amplitude (default: the best)", int),
    flag("-o --out", "write the table to this file", Path),
]
_THROUGHPUT = [
    flag(
        "--adapt",
        "pick the rank and the MCS slot by slot; a slot is then estimated, at 1 m/s",
        bool,
    ),
    flag("--prbs", "send on this many resource blocks (default: 8, or with --adapt 52)", int),
    _TABLE,
    flag("--tables", "run the tables in these files, from sbps table", Path, nargs="+"),
    _DATA_RES,
    flag("--layers", "send on this many layers (default: 1, or with --adapt up to 4)", int),
    _channel("awgn, or with --adapt tdl-c"),
    _snrs("-6:30:1, or with --adapt 0:35:2.5"),
    flag("--families", "measure only these of nr, uniform, non-uniform, sign-bit, pas", nargs="+"),
    flag("--harq", "send a block up to four times, by chase or by ir"),
    flag("--limited-buffer", "use limited-buffer rate matching, as the downlink does", bool),
    flag("--demapper", "detect with this: lmmse (the default) or ml"),
    _stop("--max-errors", "block errors", 200),
    flag("--max-blocks", "stop a point after this many blocks (default: 1000 or 10000)", count),
    flag("--precision", "with --adapt, stop a point at this relative interval", float, 0.02),
    _CLUSTER,
    _SEED,
    _folder("keep the designs, the counts and the figure here", "out/throughput"),
]
_PAPR = [
    _DESIGNS,
    flag("--waveform", "measure only these of single-carrier, dft-s-ofdm and cp-ofdm", nargs="+"),
    flag("--subcarriers", "take the peak over this many symbols", int, 96),
    flag("--windows", "measure this many peaks", count, 100_000),
    flag("--oversampling", "take this many samples a symbol", int, 4),
    flag("--rolloff", "give the single carrier this excess bandwidth", float, 0.25),
    _SEED,
    _FIGURE,
]
_VECTORS = [
    flag("link", "the design file to trace", Path, metavar="link.json"),
    flag("-o --out", "write to this .npz, .mat or .txt file, or this folder", Path, required=True),
    flag("--blocks", "trace this many blocks", count, 4),
    flag("--snr", "give the receiver noise at this SNR in dB (default: the design's)", float),
    *_ROUNDING,
    _SEED,
]
_SOURCE = [
    one_of(
        flag("--design", "the symbols are blocks of this design", Path),
        _P,
        flag("--pmf", "give the points these probabilities", float, nargs="+"),
        flag("--entropy", "Maxwell-Boltzmann with these bits a real symbol: 2.6 for 5.2", float),
    ),
    flag("--order", _ORDER, int),
    _POINTS,
]
_SYMBOLS = [
    *_SOURCE,
    flag("--length", "make this many complex symbols in each polarisation", count, 2**15),
    _SEED,
    flag("-o --out", "write to this .mat, .npy or .csv file", Path, required=True),
]
_FIBER = [
    flag("--channel", "this fibre: fiber:SPANSxKM,NAME=VALUE,...", str, "fiber:1x205,baud=50e9"),
    _launch("nine around the best"),
    flag("--order", _ORDER, int, 8),
    flag("--rate", "the shaped sources carry these bits a real symbol", float, 2.6),
    flag("--lengths", "in words of so many symbols", int, [8, 16, 32, 64, 256, 1024], nargs="+"),
    flag("--symbols", "send this many complex symbols for each point", count, 2**19),
    _SEED,
    _CLUSTER,
    _folder("keep the points and the figure here", "out/fiber"),
]
_MEASURE = [
    flag(
        "sent",
        "the .npy, .npz, .mat or text file of the sent symbols; FILE:NAME picks a variable or a "
        "column, FILE:NAME,NAME a real and an imaginary part, and FILE:XI,XQ,YI,YQ those of two "
        "polarisations",
    ),
    flag("received", "the same for the received symbols (default: the first file)", nargs="?"),
    *_SOURCE,
    flag("--align", "find what was sent in a capture that is delayed, swapped or repeats it", bool),
    flag("--phase-window", "follow a slow phase, over this many symbols", int),
    flag("--baud", "also give rates in Gb/s, for this symbol rate in Hz", float),
    _OVERHEAD,
    _FIGURE,
]

COMMANDS = {
    "demo": Command(
        "demo",
        "Run the paper's link against an unshaped one, and learn its distribution.",
        [_folder("write demo.png into this folder", "out")],
    ),
    "optimize": Command("theory", "Find the best pmf or points for an SNR or a rate.", _OPTIMIZE),
    "learn": Command("theory", "Learn a constellation, beside its optimum.", _LEARN),
    "design": Command("design", "Design a link, or a table for a range START:STOP:STEP.", _DESIGN),
    "simulate": Command("curves", "Measure error rates. Run it again to resume.", _SIMULATE),
    "plot": Command("curves", "Merge results files, print them, and draw their curves.", _PLOT),
    "compare": Command("curves", "Design and simulate every scheme. It resumes.", _COMPARE),
    "mcs": Command("nr", "Design NR's link for an MCS, and links that could replace it.", _MCS),
    "table": Command("nr", "Design one MCS table for several channels.", _MCS_TABLE),
    "throughput": Command("nr", "Measure throughput against SNR. It resumes.", _THROUGHPUT),
    "papr": Command("nr", "Measure the peak-to-average power ratio of designs.", _PAPR),
    "vectors": Command("signals", "Write every stage of a design as test vectors.", _VECTORS),
    "fiber": Command("fiber", "Compare shapers on a fibre, over power and word length.", _FIBER),
    "symbols": Command("signals", "Make two polarisations for a waveform generator.", _SYMBOLS),
    "measure": Command("signals", "Estimate the SNR and the rates of measured symbols.", _MEASURE),
}
