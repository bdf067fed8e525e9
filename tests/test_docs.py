"""The code in the README, the manual, the examples and the notebook runs.

So does that of the README and the manual of each earlier release.
"""

import re
import runpy
import shlex

import nbformat
import pytest
from nbclient import NotebookClient

import sbps_sionna as sbps
from sbps_sionna.cli import main
from tests.helpers import DATA, ROOT

DOCS = ROOT / "docs"
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(DOCS.glob("*.md")))
    if BLOCK.search(page.read_text("utf-8"))
]
RELEASED = sorted((DATA / "release-1" / "programs").glob("*.txt"))
SMALL = {
    "sim_ber": {"n": 128, "bler": 0.1, "batches": 1},
    "ofdm": {"subcarriers": 6, "bler": 0.1, "blocks": 100},
    "mimo": {"n": 128, "bler": 0.1, "blocks": 100},
    "own_code": {"n": 256, "blocks": 40},
    "neural_demapper": {"n": 64, "bler": 0.1, "blocks": 1000, "epochs": 4},
}


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES + RELEASED, ids=lambda page: page.name)
def test_a_pages_code(page):
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(code, names)
        else:
            for line in code.splitlines():
                assert main(shlex.split(line.removeprefix("$ sbps "))) == 0


@pytest.mark.parametrize("example", sorted(DOCS.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_prints_shaped_beside_unshaped(example, capsys):
    runpy.run_path(str(example))["main"](**SMALL[example.stem])
    printed = capsys.readouterr().out
    assert re.findall(r"^(?:un)?shaped", printed, re.MULTILINE) == ["shaped", "unshaped"]
    assert "nan" not in printed


def test_the_notebook_ends_on_the_gain():
    notebook = nbformat.read(DOCS / "tutorial.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300).execute()
    (result,) = (out for out in notebook.cells[-1].outputs if out.output_type == "execute_result")
    assert 0.5 < float(result.data["text/plain"]) < 1.3


def test_the_reference_lists_every_public_name():
    listed = set(re.findall(r"auto\w+:: (?:sbps_sionna\.)?(\w+)", (DOCS / "api.rst").read_text()))
    assert listed == set(dir(sbps))
