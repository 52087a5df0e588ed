"""The clock here is made up, so nothing waits."""

import sys

import pytest

from wbagent import InputError
from wbagent.model.text import read_bytes
from wbagent.runtime.live.watching import WatchedFile


@pytest.fixture
def path(tmp_path):
    (tmp_path / "file").write_bytes(b"lower: 1\nupper: 90\n")
    return tmp_path / "file"


@pytest.fixture
def file(path):
    file = WatchedFile(path, read_bytes)
    assert not file.look(0)
    return file


def changes(file, start_s, end_s):
    return [file.take() for tenth in range(start_s * 10, end_s * 10) if file.look(tenth / 10)]


def test_a_rewrite_a_rename_and_a_swapped_link_each_count_once(file, path):
    path.write_bytes(b"one\n")
    assert changes(file, 10, 20) == [b"one\n"]
    path.with_name("new").write_bytes(b"two\n")
    path.with_name("new").replace(path)
    assert changes(file, 20, 30) == [b"two\n"]
    path.with_name("target").write_bytes(b"six\n")
    path.with_name("link").symlink_to("target")
    path.with_name("link").replace(path)
    assert changes(file, 30, 40) == [b"six\n"]
    path.write_bytes(b"six\n")
    assert changes(file, 40, 50) == []


def test_what_a_writer_passes_through_is_never_taken(file, path):
    for step, content in enumerate([b"", b"lower: 2\n", b"lower: 2\nupper: 8", b"lower: 2\nupper: 80\n"]):
        path.write_bytes(content)
        assert not file.look(step * 0.5)
        assert not file.look(step * 0.5 + 0.4)
    assert changes(file, 2, 5) == [b"lower: 2\nupper: 80\n"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells of writers")
def test_it_waits_for_a_writer_to_close_the_file(file, path):
    with path.open("wb", buffering=0) as writer:
        writer.write(b"lower: 2\n")
        assert changes(file, 1, 6) == []
    assert changes(file, 6, 7) == [b"lower: 2\n"]


def test_a_file_cut_off_in_a_line_is_refused_though_it_would_parse(file, path):
    path.write_bytes(b"lower: 1\nupper: 9")
    with pytest.raises(InputError, match="cut short"):
        changes(file, 1, 5)
    path.write_bytes(b"lower: 1\nupper: 9\n")
    assert changes(file, 5, 9) == [b"lower: 1\nupper: 9\n"]


def test_a_missing_file_is_reported_once(file, path):
    path.unlink()
    with pytest.raises(InputError, match="cannot read it"):
        changes(file, 1, 5)
    assert changes(file, 5, 9) == []


def test_when_asked_it_does_not_wait(file, path):
    path.write_bytes(b"other\n")
    assert file.look(0, at_once=True)
