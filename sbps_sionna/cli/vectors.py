"""Write every stage and table of a design for some random blocks, as test vectors."""

import argparse
from pathlib import Path

import sbps_sionna as sbps
from sbps_sionna.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("design", type=Path, metavar="link.json", help="the design file to trace")
    parser.add_argument(
        "-o", "--out", type=Path, required=True,
        help="write to this .npz, .mat or .txt file, or into this folder as one text file an array",
    )  # fmt: skip
    parser.add_argument(
        "--blocks", type=common.count, default=4, help="trace this many blocks (default: 4)"
    )
    parser.add_argument(
        "--snr", type=float, metavar="DB",
        help="give the receiver Gaussian noise at this SNR (default: the design's)",
    )  # fmt: skip
    common.add_rounding(parser)
    common.add_seed(parser)


def run(args: argparse.Namespace) -> common.Output:
    import numpy as np

    from sbps_sionna._base import validators
    from sbps_sionna._base.sequences import random_bits
    from sbps_sionna._tracing import files
    from sbps_sionna.channels.noise import gaussian

    design = sbps.LinkDesign.load(args.design)
    out = files.checked_target(args.out)
    blocks = validators.integer("--blocks", args.blocks, 1, 2**24 // design.n)
    no = 10 ** (-validators.snr_db(design.snr_db if args.snr is None else args.snr) / 10)
    rng = np.random.default_rng(validators.seed(args.seed))
    bits = random_bits(rng.bit_generator, blocks, design.k)
    if out.is_dir():  # another request shows in what is sent, before any decoding
        files.missing_from(out, sbps.trace(design, bits))
    y = sbps.transmit(design, bits, qam=False) + gaussian(rng, (blocks, design.n), no**0.5)
    rounding = {"logit_bits": args.logit_bits, "logit_step": args.logit_step}
    arrays = sbps.trace(design, bits, y, no, out=args.out, **rounding)
    rows = [
        (name, " x ".join(map(str, a.shape)) or "1", a.dtype.name) for name, a in arrays.items()
    ]
    text = f"{common.table([('array', 'shape', 'type'), *rows])}\nwritten to {args.out}"
    return text, {"out": str(args.out), "shapes": {name: a.shape for name, a in arrays.items()}}
