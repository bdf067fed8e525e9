import contextlib
import csv
import io
import signal
import subprocess
import sys
import time

import pytest

import sbps_sionna as sbps
from sbps_sionna._files.results import storage as results_file
from tests import helpers

DESIGN = helpers.small()
SNRS = [15.25, 16.5]


def run(out=None, errors=200, **options):
    return sbps.simulate(DESIGN, SNRS, max_errors=errors, out=out, **options)


@pytest.fixture
def path(tmp_path):
    run(tmp_path / "results.csv")
    return tmp_path / "results.csv"


@pytest.mark.long
def test_running_again_adds_nothing_and_a_higher_limit_goes_on(path):
    before = path.read_bytes()
    assert run(path) == run() == sbps.Results.load(path)
    assert path.read_bytes() == before
    assert run(path, 900) == run(None, 900) == sbps.Results.load(path)
    assert path.read_bytes().startswith(before)


def test_a_run_that_was_cut_inside_a_batch_ends_like_an_unbroken_one(tmp_path):
    for blocks in (3000, 4000, 10**6):
        resumed = run(tmp_path / "results.csv", 20, max_blocks=blocks)
    assert resumed == run(None, 20)


@pytest.mark.long
def test_a_file_cut_at_any_byte_resumes(path):
    data, expected = path.read_bytes(), run()
    last, whole = data.rindex(b"\n", 0, -1), len(data.rstrip(b",\n"))  # it ends in empty cells
    for size in [
        0,
        9,
        data.index(b"\n"),
        *range(last, len(data), 17),
        whole - 1,
        whole,
        len(data) - 2,
        len(data) - 1,
    ]:
        path.write_bytes(data[:size])
        with (
            pytest.warns(match="unfinished line")
            if last + 1 < size < whole
            else contextlib.nullcontext()
        ):
            assert run(path) == expected
        assert sbps.Results.load(path) == expected


@pytest.mark.long
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_command_keeps_its_batches_and_a_second_run_is_refused(tmp_path, stop, status):
    DESIGN.save(tmp_path / "link.json")
    out = tmp_path / "results.csv"
    arguments = [
        "simulate",
        tmp_path / "link.json",
        "--snr",
        "18",
        "--max-errors",
        "1e9",
        "--max-blocks",
        "1e8",
        "-o",
        out,
    ]
    restore = (
        "import signal, sys; signal.signal(2, signal.default_int_handler)"  # a shell may ignore it
    )
    script = f"{restore}; from sbps_sionna.cli import main; sys.exit(main())"
    with subprocess.Popen(
        [sys.executable, "-c", script, *arguments], stderr=subprocess.PIPE
    ) as process:
        try:
            while process.poll() is None and not (out.exists() and out.read_text().count("\n") > 4):
                time.sleep(0.01)
            with pytest.raises(ValueError, match="another run is writing"):
                run(out)
        finally:
            process.send_signal(stop)
        assert b"Traceback" not in process.communicate()[1]
    stored = sbps.Results.load(out)[0]
    assert (process.returncode, stored.stopped_by, stored.blocks >= 4 * 4096) == (
        status,
        "interrupted",
        True,
    )
    limits = {"max_errors": None, "max_blocks": stored.blocks + 20_000}
    assert sbps.simulate(DESIGN, 18, out=out, **limits) == sbps.simulate(DESIGN, 18, **limits)


@pytest.mark.long
def test_a_full_disk_is_reported_and_the_rows_stay_whole(path):
    DESIGN.save(path.with_name("link.json"))
    limit = path.stat().st_size + 500
    script = (
        f"import resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))\n"
        "from sbps_sionna.cli import main; sys.exit(main())"
    )
    done = helpers.python(
        "-c", script, "simulate", "link.json", "--snr", "30", "-o", path.name, cwd=path.parent
    )
    assert (done.returncode, done.stderr) == (2, "sbps: error: results.csv: File too large\n")
    assert sbps.Results.load(path)[:2] == run()
    assert path.read_text().endswith("\n")


@pytest.mark.long
def test_seeds_add_repeats_count_once_and_designs_stay_apart(path, tmp_path):
    longer, other = run(tmp_path / "same.csv", 500), run(tmp_path / "other.csv", seed=1)
    sbps.simulate(helpers.polar(8, 64, [0.1, 0.3], [20, 64], list_size=4), SNRS, out=path)
    sbps.simulate(DESIGN, SNRS, channel="rayleigh", out=path)
    with pytest.warns(match="count once"):
        merged = sbps.Results.load(path, tmp_path / "same.csv", tmp_path / "other.csv")
    assert len(merged.curves()) == 3
    assert [point.blocks for point in merged[:2]] == [
        a.blocks + b.blocks for a, b in zip(longer, other, strict=True)
    ]
    with pytest.raises(ValueError, match="hold 3 curves"):
        merged.snr_at(0.02)
    path.write_bytes(path.read_bytes() + (tmp_path / "other.csv").read_bytes())
    assert sbps.Results.load(path)[0].blocks == run()[0].blocks + other[0].blocks


def rewrite(text, change=lambda rows: rows, delimiter=",", newline="\n"):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator=newline).writerows(
        change(list(csv.reader(io.StringIO(text))))
    )
    return out.getvalue()


def commas(rows):
    return [
        [cell.replace(".", ",") if cell[-1:].isdigit() else cell for cell in row] for row in rows
    ]


def grouped(rows):
    return [[f"{int(cell):,}" if cell.isdigit() else cell for cell in row] for row in rows]


SPREADSHEETS = {
    "german": lambda text: rewrite(text, commas, ";", "\r\n").encode("utf-8-sig"),
    "quoted commas": lambda text: rewrite(text, commas).encode(),
    "unicode text": lambda text: rewrite(text, delimiter="\t", newline="\r\n").encode("utf-16"),
    "title and gaps": lambda text: rewrite(
        text, lambda r: [["Läufe"], [], r[0], [""] * 21, *r[1:], []]
    ).encode("cp1252"),
    "case": lambda text: rewrite(
        text, lambda r: [[name.upper() for name in r[0]], *r[1:]]
    ).encode(),
    "order and extra": lambda text: rewrite(
        text, lambda rows: [["note", *row[::-1]] for row in rows]
    ).encode(),
    "sorted": lambda text: rewrite(text, lambda r: [r[0], *r[:0:-1]]).encode(),
    "thousands": lambda text: rewrite(text, grouped).encode(),
    "bars": lambda text: rewrite(text, delimiter="|").encode(),
    "notes with other delimiters": lambda text: rewrite(
        text, lambda r: [["sep=,"], ["my notes, a|b", *r[0]], *(["", *row] for row in r[1:])], ";"
    ).encode(),
    "unnamed first column": lambda text: rewrite(
        text, lambda rows: [["", *row] for row in rows], "\t"
    ).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("name", helpers.quick(SPREADSHEETS, "german"))
def test_a_file_from_a_spreadsheet_loads_and_resumes(path, name):
    path.write_bytes(SPREADSHEETS[name](path.read_text()))
    assert sbps.Results.load(path) == run()
    assert run(path, 600) == run(None, 600) == sbps.Results.load(path)


@pytest.mark.parametrize(
    "label", ["=1+1", "$x_{", "@a", "-3", "1e5", "'quoted'", 'a,"b";c', "TRUE", "Mar 1", "größe"]
)
def test_a_label_stays_text(tmp_path, label):
    run(tmp_path / "results.csv", 1, label=label)
    cell = next(csv.DictReader(io.StringIO((tmp_path / "results.csv").read_text("utf-8"))))["label"]
    assert cell == (label if label in ('a,"b";c', "größe") else f"'{label}")
    assert {point.label for point in sbps.Results.load(tmp_path / "results.csv")} == {label}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "name,age\nAda,36\n", "no header row"),
        (lambda text: "a note", "no header row"),
        (lambda text: text.replace(",15.25,", ",15.3,"), "line 2: .*rounded by a spreadsheet"),
        (
            lambda text: text.replace(",4096,", ",many,", 1),
            "line 2: blocks must be a number; got 'many'",
        ),
        (lambda text: text.replace("-v3", "-v4"), "got 'sbps-results-v4'"),
        (lambda text: text.replace(",seed,", ",sd,"), "lacks the columns seed"),
        (lambda text: text + "x" * 70_000, "more than 65536 characters"),
    ],
)
def test_a_file_that_is_not_ours_or_is_damaged_is_named_and_left_alone(path, damage, message):
    path.write_text(text := damage(path.read_text()))
    for use in (run, sbps.Results.load):
        with pytest.raises(ValueError, match=message):
            use(path)
    assert path.read_text() == text


def test_paths_that_cannot_take_results(path, monkeypatch):
    with pytest.raises(FileNotFoundError):
        run(path.parent / "no" / "results.csv")
    with pytest.raises(ValueError, match="not a regular file"):
        run(path.parent)
    monkeypatch.setattr(results_file, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="larger than"):
        sbps.Results.load(path)
