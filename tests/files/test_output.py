"""An output is written whole or not at all, and replaces only its own kind."""

import errno
import json
import os
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from PIL import Image

from sbps_sionna._files import output
from tests import helpers
from tests.disks import room_for, snapshot

NOTE = output.Kind("a note", lambda path: path.read_bytes().startswith(b"note"))


def test_files_that_belong_together_are_written_together(tmp_path):
    (tmp_path / "old").write_bytes(b"note 1")
    before = snapshot(tmp_path)
    contents = {
        tmp_path / "old": b"note 2",
        tmp_path / "new": b"note",
        tmp_path / "long": bytes(99),
    }
    with pytest.raises(OSError, match="long'") as caught, room_for(50):
        output.write(contents, NOTE)
    assert caught.value.errno == errno.EFBIG and snapshot(tmp_path) == before
    output.write(contents, NOTE)
    assert snapshot(tmp_path) == contents


def test_no_room_for_the_second_name(tmp_path, monkeypatch):
    (tmp_path / "old").write_bytes(b"note 1")
    before, replace = snapshot(tmp_path), Path.replace

    def filling(draft, target):
        if target.name == "second":
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", filling)
    with pytest.raises(OSError, match="No space"):
        output.write({tmp_path / name: b"note 2" for name in ("old", "first", "second")}, NOTE)
    assert snapshot(tmp_path) == before


def test_ctrl_c_leaves_nothing(tmp_path):
    def interrupted(file):
        file.write(b"note")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), output.folder(tmp_path / "a" / "b"):
        output.write({tmp_path / "a" / "b" / "note": interrupted}, NOTE)
    assert not snapshot(tmp_path)


def test_a_link_is_followed_and_permissions_stay(tmp_path):
    real, link = tmp_path / ("x" * 255), tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    output.write({link: b"note"}, NOTE)
    assert link.is_symlink() and real.read_bytes() == b"note"
    assert real.stat().st_mode & 0o777 == 0o600


def test_a_pipe_and_a_read_only_file_are_refused(tmp_path, monkeypatch):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="is not a note"):
        output.check(tmp_path / "pipe", NOTE)
    (tmp_path / "kept").write_bytes(b"note")
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write to any file
    with pytest.raises(ValueError, match="is read-only"):
        output.check(tmp_path / "kept", NOTE)


@pytest.mark.parametrize("name", ["f.png", "f.PDF", "f.svg"])
def test_a_figure_replaces_a_figure_if_there_is_room(name, tmp_path):
    output.save_figure(Figure((2, 2)), tmp_path / name)
    before = snapshot(tmp_path)
    with pytest.raises(OSError, match=name), room_for(200):
        output.save_figure(Figure((3, 3)), tmp_path / name)
    assert snapshot(tmp_path) == before
    output.save_figure(Figure((3, 3)), tmp_path / name)
    assert snapshot(tmp_path).keys() == before.keys() and snapshot(tmp_path) != before


def test_a_figure_replaces_no_photo_paper_or_drawing(tmp_path):
    Image.new("L", (4, 4)).save(tmp_path / "photo.png")
    (tmp_path / "paper.pdf").write_bytes(b"%PDF-1.5\n%\xd0\xd4\xc5\xd8\n/Creator (Matplotlib v3)")
    (tmp_path / "edited.svg").write_text('<?xml version="1.0"?>\n<svg><dc:title>Matplotlib v3')
    before = snapshot(tmp_path)
    for path in before:
        with pytest.raises(ValueError, match="is not a figure"):
            output.save_figure(Figure(), path)
    assert snapshot(tmp_path) == before


def test_a_design_replaces_no_report_that_quotes_one(tmp_path):
    (tmp_path / "report.json").write_text(json.dumps({"nr": helpers.small().to_dict()}))
    with pytest.raises(ValueError, match="is not a design file"):
        helpers.small().save(tmp_path / "report.json")
