"""The speed of every scheme against the first release, on one core, in turns.

The release is taken from this repository's history. Both run the same version 1 designs on the
same noise, so their error counts must agree.
"""

import contextlib
import json
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from experiments.benchmarks.timing import use_cores
from experiments.lab import lab_from_arguments

RELEASE, ROOT = "5089cd7", Path(__file__).parents[2]
LINKS = {
    "polar, switch": (32, {"rate": 2.625, "p": [0.04, 0.24]}),
    "polar, unshaped": (32, {"rate": 2.625, "p": [0.5]}),
    "polar, ideal": (32, {"rate": 2.625, "p": [0.04, 0.24], "matcher": "ideal"}),
    "joint, sphere, list 32": (32, {"rate": 2.625, "scheme": "joint", "list_size": 32, "steps": 2}),
    "ldpc, switch": (16, {"rate": 2.9, "scheme": "ldpc", "p": [0.07, 0.29]}),
    "ldpc, unshaped": (16, {"rate": 2.9, "scheme": "ldpc", "p": [0.5]}),
    "pas, ccdm": (16, {"rate": 2.9, "scheme": "pas"}),
    "pas, ess": (16, {"rate": 2.9, "scheme": "pas", "matcher": "ess"}),
}
# Answers each line, a design and a number of blocks, with the seconds and the errors.
SERVER = """
import json, sys, time, sbps_sionna as sbps
designs = {}
for line in sys.stdin:
    document, blocks = json.loads(line)
    design = designs.setdefault(line, sbps.LinkDesign.from_dict(document))
    start = time.perf_counter()
    point = sbps.simulate(design, max_errors=None, max_blocks=blocks)[0]
    print(json.dumps([time.perf_counter() - start, point.block_errors]), flush=True)
"""


def ask(server: subprocess.Popen, document: dict, blocks: int) -> list[float]:
    print(json.dumps([document, blocks]), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    documents = {}
    for label, (order, options) in list(LINKS.items())[: lab.size(None, 1)]:
        # Whitening is new, and changes the noise that a design meets.
        documents[label] = lab.design(order, whiten=False, **options).to_dict()
    use_cores(1)
    rows = [("link", "blocks/s", "release 1", "ratio")]
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        archive = Path(folder) / "release.tar"
        subprocess.run(
            ["git", "archive", "-o", archive, RELEASE, "sbps_sionna"], cwd=ROOT, check=True
        )
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        servers = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", SERVER], cwd=home, **pipes))
            for home in (ROOT, folder)
        ]
        for label, document in documents.items():
            blocks = lab.size(4096 if label.startswith("polar") else 512, 256)
            turns = [[ask(s, document, blocks) for s in servers] for _ in range(lab.size(15, 1))]
            (now, then), (errors, old_errors) = np.transpose(turns)
            if (errors != old_errors).any():
                raise SystemExit(f"{label}: {errors} errors, but the release has {old_errors}")
            speeds = (f"{blocks / seconds.min():,.0f}" for seconds in (now, then))
            rows.append((label, *speeds, f"{np.median(then / now):.2f}"))
    lab.publish("against-release", rows)
