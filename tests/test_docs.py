"""The code in the README, the manual, the examples and the notebooks runs; their names exist."""

import pkgutil
import re
import runpy
import shlex

import nbformat
import pytest
from nbclient import NotebookClient

import sbps_sionna as sbps
from sbps_sionna._base import parts
from sbps_sionna.cli import main
from tests.helpers import ROOT

DOCS = ROOT / "docs"
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
TEXTS = {page: page.read_text("utf-8") for page in (ROOT / "README.md", *sorted(DOCS.glob("*.md")))}
PAGES = [page for page, text in TEXTS.items() if BLOCK.search(text)]
# For each example: small arguments, and the range that each of its error counts must lie in. The
# ranges are about four standard deviations either side of a seeded run.
EXAMPLES = {
    "sim_ber": (
        {"n": 128, "bler": 0.1, "batches": 1},
        {"shaped": (320, 480), "unshaped": (500, 670)},
    ),
    "ofdm": (
        {"prbs": 1, "blocks": 2000, "snr_db": 20},
        {"shaped": (460, 620), "unshaped": (630, 800)},
    ),
    "pusch": ({"prbs": 1, "blocks": 200}, {"shaped": (55, 121), "unshaped": (119, 197)}),
    "mimo": ({"n": 128, "bler": 0.1, "blocks": 300}, {"shaped": (27, 81), "unshaped": (122, 192)}),
    "own_code": (
        {"n": 264, "bler": 0.1, "blocks": 300},
        {"shaped": (0, 16), "unshaped": (153, 221)},
    ),
    "detectors": (
        {"n": 128, "bler": 0.1, "blocks": 200, "snr_db": (20,)},
        {
            "shaped, LMMSE": (14, 56),
            "shaped, K-best": (1, 24),
            "unshaped, LMMSE": (13, 55),
            "unshaped, K-best": (6, 41),
        },
    ),
    "grid_network": (
        {"bler": 0.1, "blocks": 400, "steps": 150, "snr_db": (14, 15)},
        {
            "shaped, each element": (740, 790),
            "shaped, network": (60, 260),
            "unshaped, each element": (790, 800),
            "unshaped, network": (240, 480),
        },
    ),
    "coded_training": ({}, {"even": (345, 505), "trained": (0, 60)}),
    "iterative": ({"blocks": 400, "rounds": 2}, {1: (14, 60), 2: (7, 46)}),
    "neural_demapper": (
        {"n": 64, "bler": 0.1, "blocks": 2000, "epochs": 4},
        {
            ("shaped", "neural"): (0, 20),
            ("shaped", "gaussian"): (247, 363),
            ("unshaped", "neural"): (0, 25),
            ("unshaped", "gaussian"): (0, 25),
        },
    ),
}
DESIGNED = {}


@pytest.fixture(autouse=True)
def design_once(monkeypatch):
    """Several pages start from the same design."""
    design_link = sbps.design_link

    def remembered(*arguments, **options):
        key = repr([arguments, sorted(options.items())])
        if options.get("channel") is not None or "code" in options or key not in DESIGNED:
            DESIGNED[key] = design_link(*arguments, **options)
        return DESIGNED[key]

    monkeypatch.setattr(sbps, "design_link", remembered)


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    for family in parts._REGISTERED:
        monkeypatch.setitem(parts._REGISTERED, family, parts.registered(family))


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.long
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code(page):
    names = {"__name__": "__main__"}
    for language, code in BLOCK.findall(TEXTS[page]):
        if language == "python":
            exec(code, names)
        else:
            for line in code.splitlines():
                assert main(shlex.split(line.removeprefix("$ sbps "))) == 0


@pytest.mark.long
@pytest.mark.parametrize("example", sorted(DOCS.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_examples_error_counts(example):
    from sionna.phy import config  # the quick tests do without TensorFlow

    config.seed = 1
    arguments, expected = EXAMPLES[example.stem]
    errors = runpy.run_path(str(example))["main"](**arguments)
    assert errors.keys() == expected.keys(), errors
    for name, (fewest, most) in expected.items():
        assert fewest <= errors[name] <= most, errors


@pytest.mark.long
@pytest.mark.parametrize(("name", "least", "most"), [("tutorial", 0.5, 1.3), ("amplifier", 0, 1.5)])
def test_a_notebook_ends_on_the_gain(name, least, most):
    notebook = nbformat.read(DOCS / f"{name}.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300).execute()
    (result,) = (out for out in notebook.cells[-1].outputs if out.output_type == "execute_result")
    assert least < float(result.data["text/plain"]) < most


def test_the_reference_lists_every_public_name():
    listed = set(
        re.findall(r"auto\w+:: (?:sbps_sionna\.)?+([^\W_]\w*)", (DOCS / "api.rst").read_text())
    )
    assert listed == set(dir(sbps))


def named(pattern):
    """What the pages name in that way."""
    found = {name for text in TEXTS.values() for name in re.findall(pattern, text)}
    assert found
    return sorted(found)


def test_every_path_that_a_page_names_exists():
    paths = named(r"`([\w./]+(?:/|\.py|\.pyi|\.cff|\.toml)|\.ci/\w+)`")
    places = ROOT, ROOT / "sbps_sionna"
    assert not [path for path in paths if not any((place / path).exists() for place in places)]
    for page, text in TEXTS.items():
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
            assert (page.parent / target).exists(), (page.name, target)


def test_every_command_that_a_page_names_exists():
    for module in named(r"python -m ([\w.]+)"):
        assert ROOT.joinpath(*module.split(".")).with_suffix(".py").exists(), module
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert {*" ".join(named(r"`make ([a-z\d -]+)`")).split()} <= {*targets}
    for command in named(r"`sbps ([a-z]+)"):
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])


def test_every_name_that_a_page_gives_in_full_exists():
    for name in named(
        r"`(?:sbps\.)?((?:abc|demappers|nr|plots|Constellation|Results)\.(?!py`)[\w.]+)"
    ):
        pkgutil.resolve_name(f"sbps_sionna:{name}")
