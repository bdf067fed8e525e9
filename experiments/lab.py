"""What the experiments share: kept designs and counts, figures, and tables in the docs."""

from __future__ import annotations  # a name from the package would load Numba too early

import argparse
import hashlib
import json
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import sbps_sionna as sbps

DOCS = Path(__file__).parent.parent / "docs"
PAPER_P = (0.04, 0.24)
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")


@dataclass(frozen=True)
class Lab:
    """``out`` keeps what a rerun need not repeat. A quick run leaves the docs alone."""

    out: Path
    quick: bool

    def size(self, full: Any, quick: Any) -> Any:
        """A setting of the full run, or of the quick one."""
        return quick if self.quick else full

    def design(self, order: int | None, **options: Any) -> sbps.LinkDesign:
        """``design_link``, kept on disk. A quick run designs short blocks for a high error rate."""
        if self.quick:
            options |= {"n": max(options.get("n", 1024) // 8, 128), "bler": 0.2}
        key = hashlib.sha256(json.dumps([order, options], sort_keys=True).encode()).hexdigest()
        path = self.out / f"design-{key[:12]}.json"
        if not path.exists():
            sbps.design_link(order, **options).save(path)
        return sbps.LinkDesign.load(path)

    def simulate(self, design: sbps.LinkDesign, snr_db: Any, **options: Any) -> sbps.Results:
        """``simulate`` to 200 errors, kept on disk."""
        options = {"max_errors": 200} | options
        return sbps.simulate(design, snr_db, out=self.out / "results.csv", **options)

    def measure(
        self,
        design: sbps.LinkDesign,
        errors: int = 200,
        start_db: float | None = None,
        **options: Any,
    ) -> tuple[float, float]:
        """The SNR of the design's error rate on fresh noise, and its 95% half width."""
        options |= {"max_errors": errors, "max_blocks": None, "target_bler": design.bler}
        results = self.simulate(design, start_db, **options)
        return results.snr_at(design.bler), results.snr_error_at(design.bler)

    def save(self, figure: Figure, name: str, setting: str) -> None:
        """Write a figure to the docs, or to ``out`` in a quick run.

        ``setting`` gives what the axes leave unsaid: the order, the list and the uncertainty.
        """
        figure.suptitle(setting, fontsize="medium")
        figure.savefig((self.out if self.quick else DOCS / "figures") / f"{name}.png", dpi=100)

    def publish(self, name: str, rows: Iterable[Sequence[Any]]) -> None:
        """Print a table whose first row is its head, and put it between its marks in the docs."""
        head, *body = ([str(cell) for cell in row] for row in rows)
        table = "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *body))
        print(table, flush=True)
        marks = re.compile(f"(<!-- table: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
        (page,) = (page for page in DOCS.glob("*.md") if marks.search(page.read_text("utf-8")))
        if not self.quick:
            text = marks.sub(lambda old: f"{old[1]}\n{table}\n{old[2]}", page.read_text("utf-8"))
            page.write_text(text, "utf-8")


def figure(columns: int = 1) -> tuple[Figure, Any]:
    """A figure with axes side by side."""
    made = Figure((5.2 * columns + 0.8, 4.5), layout="constrained")
    axes = made.subplots(1, columns)
    for ax in made.axes:
        ax.grid(alpha=0.3)
    return made, axes


def hand_made(scheme: str, order: int, n: int, snr_db: float, **fields: Any) -> sbps.LinkDesign:
    """A design from the fields of its file."""
    head = {"format": "sbps-link-design", "version": 3, "snr_db": snr_db, "bler": 0.01}
    return sbps.LinkDesign.from_dict(head | {"scheme": scheme, "order": order, "n": n} | fields)


def lab_from_arguments(description: str | None) -> Lab:
    """The lab that the command line asks for."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="small sizes; leaves the docs alone")
    parser.add_argument("--out", type=Path, default=Path("out/experiments"), help="what is kept")
    args = parser.parse_args()
    # Quick runs go on side by side, and a results file has one writer at a time.
    out = args.out / "quick" / Path(parser.prog).stem if args.quick else args.out
    out.mkdir(parents=True, exist_ok=True)
    return Lab(out, args.quick)
