"""The tables of ``sbps compare`` for a short and a long block."""

import time

import sbps_sionna as sbps
from experiments.lab import lab_from_arguments
from sbps_sionna._designer.comparison import cells_of

if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    for name, n in (("long", 1024), ("short", 128))[: lab.size(2, 1)]:
        size = lab.size({"n": n}, {"n": 32, "bler": 0.3, "max_errors": 20, "links": ["joint"]})
        start = time.monotonic()
        entries = sbps.compare(2.5, out=lab.out / "compare", **size).entries
        print(f"n = {n} took {time.monotonic() - start:.0f} s")
        rows = [cells_of(entry) for entry in entries if not entry.refusal]
        cells = ([cell.replace("+-", "±") for cell in row.values()] for row in rows)
        lab.publish(f"comparison-{name}", [list(rows[0]), *cells])
