import os
from contextlib import closing

import pytest

from support.limits import files_up_to
from support.networks import config
from wbagent import InputError
from wbagent.model.view import local_views
from wbagent.protocol.memory import LinkMemory, Memory
from wbagent.protocol.packet import Tally, Wave
from wbagent.store import state
from wbagent.store.state import StateFile

MEMORY = Memory(
    (LinkMemory((2**70, 3), True, False, Tally(1, -2, 2**64 - 1)), LinkMemory(None, False, False, None)),
    *(1, 5, Wave(2, True, 3), True, None),
)


def opened(folder, network="one", algorithm="gradient"):
    return closing(StateFile(folder, local_views(config("example", algorithm=algorithm), "1")["1"], network))


@pytest.fixture
def path(tmp_path):
    with opened(tmp_path) as file:
        assert file.load() is None
        file.save(MEMORY)
        return file.path


def refused(path, match, **changes):
    before = path.read_bytes()
    with (
        opened(path.parent, **changes) as file,
        pytest.raises(InputError, match=rf"node-1\.state: .*{match}"),
    ):
        file.load()
    assert path.read_bytes() == before


def test_memory_comes_back_whatever_a_kill_left_of_the_next_save(path):
    path.with_suffix(".new").write_text('{"version": 1, "no')
    with opened(path.parent) as file:
        assert repr(file.load()) == repr(MEMORY)


def test_state_of_another_run_is_refused_and_left_alone(path):
    refused(path, "another network", network="two")
    refused(path, "another algorithm", algorithm="flow-change")


def test_any_damage_is_refused_and_left_alone(path):
    whole = path.read_bytes()
    for place in range(0, len(whole), 7):
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            path.write_bytes(damaged)
            refused(path, "damaged")


def test_a_later_version_is_refused(path):
    line = b'{"version": 9}'
    path.write_bytes(line + b"\n" + state._checksum(line))
    refused(path, "not 9; upgrade")


def test_two_agents_cannot_share_one_state(tmp_path):
    with opened(tmp_path), pytest.raises(InputError, match="another agent is running"):
        opened(tmp_path)


def test_a_full_disk_names_the_file_and_keeps_the_old_state(path):
    before = {each: each.read_bytes() for each in path.parent.iterdir()}
    with opened(path.parent) as file, pytest.raises(OSError, match="too large") as caught, files_up_to(10):
        file.save(MEMORY)
    assert caught.value.filename == str(path)
    assert {each: each.read_bytes() for each in path.parent.iterdir()} == before


def test_a_save_clears_away_the_draft_that_a_kill_left(path):
    path.with_suffix(".new").write_text("half")
    with opened(path.parent) as file:
        file.save(MEMORY)
    assert sorted(each.suffix for each in path.parent.iterdir()) == [".lock", ".state"]


def test_each_new_folder_is_synced_into_its_parent(tmp_path, monkeypatch):
    synced = set()
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    with opened(tmp_path / "new" / "state"):
        assert synced == {tmp_path.stat().st_ino, (tmp_path / "new").stat().st_ino}
