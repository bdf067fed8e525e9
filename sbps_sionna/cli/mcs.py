"""Design NR's link for an MCS, and the uniform and shaped links that could replace it."""

import argparse
import filecmp
from pathlib import Path
from typing import Any

import sbps_sionna as sbps
from sbps_sionna._files import output
from sbps_sionna.cli import allocation, common, names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mcs", type=int, help="the row of the MCS table, from 0")
    allocation.add_arguments(parser)
    parser.add_argument(
        "--bler", type=float, default=0.1, help="compare at this block error rate (default: 0.1)"
    )
    parser.add_argument(
        "-o", "--out", type=Path, metavar="DIR",
        help="write the design of each family to this folder, as nr.json, pas.json and so on; "
        "each request needs a folder of its own",
    )  # fmt: skip


def has_written(path: Path) -> bool:
    """Whether a design file is one that this command wrote."""
    from sbps_sionna._files import design_file
    from sbps_sionna.nr.allocation import FAMILIES

    is_named = path.stem in FAMILIES and path.exists() and path.stat().st_size
    return bool(is_named and design_file.read(path).get("transport"))


def label(name: str, path: Path) -> str:
    """The name of a design file in a table, marked if this command put NR's link under it."""
    standard = path.with_name("nr.json")
    is_rivals = path != standard and has_written(path) and standard.is_file()
    return f"{name} (NR's link)" if is_rivals and filecmp.cmp(path, standard, False) else name


def _is_for(block: Any, family: str, design: Any) -> bool:
    """Whether a design is one that this request gives."""
    goal = block.allocation.goal
    asked = block.transport.to_field(), goal.n, goal.bler, goal.medium.channel_name
    found = design.to_dict().get("transport"), design.n, design.bler, design.channel
    if asked != found or family != "nr":
        return asked == found
    if names.is_users(block.allocation.channel):  # what NR's link needs on it tells two apart
        return design == block.standard
    return (design.order, design.to_dict().get("base_graph")) == (block.mcs.order, block.base_graph)


def _check_folder(folder: Path, block: Any) -> None:
    from sbps_sionna._files import design_file
    from sbps_sionna.nr.allocation import FAMILIES

    for family in FAMILIES:
        path = folder / f"{family}.json"
        design_file.check_target(path)
        if path.exists() and path.stat().st_size:
            design = sbps.LinkDesign.load(path)
            if not _is_for(block, family, design):
                raise ValueError(
                    f"{path} holds the design of another request, with k = {design.k}, n = "
                    f"{design.n} and a block error rate of {design.bler:g} on {design.channel}; "
                    "choose another folder"
                )


def _described(links: Any, folder: Path | None) -> common.Output:
    """A family that is no better has NR's link, which must not pass for its own."""
    borrowed = [family for family in links if family != "nr" and links[family] == links["nr"]]
    text, documents = str(links), {family: design.to_dict() for family, design in links.items()}
    if folder and borrowed:
        text += f"\nNR's link is also in {', '.join(f'{family}.json' for family in borrowed)}"
    return text, documents | {family: documents[family] | {"family": "nr"} for family in borrowed}


def run(args: argparse.Namespace) -> common.Output:
    from sbps_sionna._files import design_file

    options = allocation.options(args)
    if not args.out:
        return _described(sbps.nr.compare_mcs(args.mcs, args.prbs, bler=args.bler, **options), None)
    block = allocation.checked(args.prbs, options, args.bler).block(args.mcs).checked()
    with output.folder(args.out):
        _check_folder(args.out, block)
        links = sbps.nr.compare_mcs(args.mcs, args.prbs, bler=args.bler, **options)
        _check_folder(args.out, block)  # another run may have ended meanwhile
        contents = {
            args.out / f"{family}.json": design_file.content(design.to_dict())
            for family, design in links.items()
        }
        output.write(contents, design_file.DESIGN)
    return _described(links, args.out)
