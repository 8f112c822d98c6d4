# SPDX-License-Identifier: GPL-3.0-or-later
import os

import pytest
from gnuradio.beamshare.errors import InputError
from gnuradio.beamshare.files.atomic import atomic_write


def write(path, text):
    with atomic_write(path) as file:
        file.write(text)


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write(tmp_path / "file", "old")
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "file") as file:
        file.write("new")
        file.flush()
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "old")]


def test_a_new_file_has_the_usual_permissions_and_an_old_one_keeps_its_own(tmp_path):
    usual, ours = tmp_path / "usual", tmp_path / "made" / "folders" / "ours"
    usual.touch()
    write(ours, "é")
    assert ours.stat().st_mode == usual.stat().st_mode
    assert ours.read_bytes() == b"\xc3\xa9"
    ours.chmod(0o600)
    write(ours, "again")
    assert ours.stat().st_mode & 0o777 == 0o600


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link").symlink_to("target")
    write(tmp_path / "link", "text")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "target").read_text() == "text"


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write(tmp_path / "pipe", "text")
    assert os.read(reader, 10) == b"text"
    os.close(reader)


@pytest.mark.parametrize("name", ["file/below", "."])
def test_an_impossible_path_is_named(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=f"{tmp_path / name}: cannot write: .* a directory"):
        write(tmp_path / name, "text")
