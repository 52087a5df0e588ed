"""The clock here is made up, so nothing waits."""

import sys

import pytest

from wbagent import InputError
from wbagent.files.text import read_bytes
from wbagent.files.watching import WatchedFile, WatchedFiles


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


def in_place(path, content):
    path.write_bytes(content)


def by_rename(path, content):
    path.with_name("new").write_bytes(content)
    path.with_name("new").replace(path)


def by_link(path, content):
    path.with_name(target := f"target {len(list(path.parent.iterdir()))}").write_bytes(content)
    path.with_name("link").symlink_to(target)
    path.with_name("link").replace(path)


@pytest.mark.parametrize("write", [in_place, by_rename, by_link])
@pytest.mark.parametrize("every_tenths", [1, 2, 5, 9])
@pytest.mark.parametrize("varies", [False, True])
def test_a_file_that_is_written_over_and_over_is_never_4_s_behind(file, path, write, every_tenths, varies):
    texts = [b"lower: 2\nupper: 8\n", b"lower: 2\n", b"lower: 2\nupper: 7"]
    for number, text in enumerate(texts):
        for tenth in range(40 * number, 40 * number + 40):
            if tenth % every_tenths == 0:
                write(path, b"# %d\n" % (tenth * varies) + text)
            file.look(tenth / 10)
        assert file.content.partition(b"\n")[2] == text


@pytest.mark.parametrize("varies", [False, True])
def test_a_slow_writer_that_keeps_starting_again_has_only_its_whole_files_taken(file, path, varies):
    taken = []
    for tenth in range(200):
        run, step = divmod(tenth, 7)
        lines = [b"# %d\n" % (run * varies), b"a: 1\n", b"b: 2\n", b"c: 3\n"]
        written = min(step, 3 if run % 3 == 1 else 4)  # the end of some runs falls between two looks
        path.write_bytes(b"".join(lines[:written]))
        if file.look(tenth / 10):
            taken.append((tenth, file.take()))
    assert taken[0][0] < 50
    assert all(content.endswith(b"c: 3\n") for _, content in taken)


def test_a_file_that_only_grows_is_not_taken_until_it_stops(file, path):
    path.write_bytes(b"")
    for tenth in range(300):
        if tenth % 3 == 0:
            with path.open("ab") as writer:
                writer.write(b"line\n")
        assert not file.look(tenth / 10)
    assert changes(file, 30, 32) == [b"line\n" * 100]


def test_files_that_change_together_count_together_and_a_restless_one_holds_up_no_other(file, path):
    (other_path := path.with_name("other")).write_bytes(b"old\n")
    both = WatchedFiles([file, other := WatchedFile(other_path, read_bytes)])
    by_rename(path, b"one\n")
    in_place(other_path, b"two\n")
    assert [found for tenth in range(10) if (found := both.look(tenth / 10))] == [[file, other]]
    by_rename(path, b"six\n")
    found = []
    for tenth in range(10, 40):
        in_place(other_path, b"%d\n" % tenth)
        found += both.look(tenth / 10)
    assert file in found
