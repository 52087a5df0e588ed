import json
import os
import shutil
from contextlib import closing
from functools import partial
from hashlib import sha256

import pytest

from support.damage import replaced
from support.limits import files_up_to
from support.networks import config
from support.priced import counted_ring
from support.tampering import Live, OneShot, World
from wbagent import InputError
from wbagent.model.view import local_views
from wbagent.protocol.messages.packet import SubtreeSummary, Wave
from wbagent.protocol.messages.snapshot import LinkSnapshot, Snapshot
from wbagent.store import state
from wbagent.store.state import LiveStateFile, StateFile

SNAPSHOT = Snapshot(
    (
        LinkSnapshot((2**70, 3), True, False, SubtreeSummary(1, -2, 2**64 - 1)),
        LinkSnapshot(None, False, False, None),
    ),
    *(1, 5, Wave(2, True, 3), True, None),
)


def opened(folder, network="one", algorithm="gradient"):
    return closing(StateFile(folder, local_views(config("example", algorithm=algorithm), "1")["1"], network))


@pytest.fixture
def path(tmp_path):
    with opened(tmp_path) as file:
        assert file.load() is None
        file.save(SNAPSHOT)
        return file.path


def refused(path, match, **changes):
    before = path.read_bytes()
    with (
        opened(path.parent, **changes) as file,
        pytest.raises(InputError, match=rf"node-1\.state: .*{match}"),
    ):
        file.load()
    assert path.read_bytes() == before


def test_a_snapshot_comes_back_whatever_a_kill_left_of_the_next_save(path):
    path.with_suffix(".new").write_text('{"version": 1, "no')
    with opened(path.parent) as file:
        assert repr(file.load()) == repr(SNAPSHOT)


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
        file.save(SNAPSHOT)
    assert caught.value.filename == str(path)
    assert {each: each.read_bytes() for each in path.parent.iterdir()} == before


def test_a_save_clears_away_the_draft_that_a_kill_left(path):
    path.with_suffix(".new").write_text("half")
    with opened(path.parent) as file:
        file.save(SNAPSHOT)
    assert sorted(each.suffix for each in path.parent.iterdir()) == [".lock", ".state"]


def test_each_new_folder_is_synced_into_its_parent(tmp_path, monkeypatch):
    synced = set()
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    with opened(tmp_path / "new" / "state"):
        assert synced == {tmp_path.stat().st_ino, (tmp_path / "new").stat().st_ino}


def rewrite(path, place, value):
    """With a checksum that holds. Bytes replace the whole line."""
    stored = json.loads(path.read_bytes().partition(b"\n")[0])
    line = value if isinstance(value, bytes) else json.dumps(replaced(stored, place, value)).encode()
    path.write_bytes(line + b"\n" + sha256(line).hexdigest().encode() + b"\n")


def ended(kind):
    world = World(kind, counted_ring())
    while not world.is_done:
        world.step()
    return world.nodes["a"]


@pytest.fixture(scope="module")
def core():
    return ended(OneShot).core


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        ((), b"{", "Expecting"),
        ((), b"\xf4", "can't decode"),
        ((), b"[]", "Expected `object`"),
        ((), b"{}", "it lacks 'version'"),
        (("memory",), "\ud800", "surrogates|Expected `array`"),
        (("memory", 1), 10**400, "a number has 401 digits"),
        (("memory", 0), [], "for other links"),
        (("memory", 0, 0, 0), [0], "do not fit the edges shared with node b"),
        (("memory", 0, 0, 0), [0, 5000], "do not fit the edges shared with node b"),
        (("memory", 6), None, "no stage that fits"),
        (("memory", 6, 1, 6), 2**200, "no stage that fits"),
        (("memory", 6, 3), [], "no stage that fits"),
        (("memory", 7), [], "its proof is for other links"),
    ],
    ids=lambda each: ascii(each)[:30],
)
def test_absurd_state_is_refused_though_its_checksum_holds(tmp_path, core, place, value, cause):
    with closing(StateFile(tmp_path, core.view, "one")) as file:
        file.save(core.snapshot())
        rewrite(file.path, place, value)
        with pytest.raises(InputError, match=rf"node-a\.state: the state is damaged: .*({cause})"):
            file.resume(partial(OneShot, counted_ring(), "a", 9))


def test_so_is_that_of_a_live_agent(tmp_path):
    snapshot = ended(Live).machine.snapshot()
    with closing(LiveStateFile(tmp_path, "a")) as file:
        for place, value in [((), 3), ((0,), -1), ((1, 0, 1, 1, 1), 10**31)]:
            file.save(snapshot)
            assert file.load() == snapshot
            rewrite(file.path, ("recollection", *place), value)
            with pytest.raises(InputError, match=r"node-a\.live: the state is damaged"):
                file.load()


@pytest.mark.parametrize("other", [{"any_solution": True}, {"fit": "absolute"}, {"gap": 0.1}])
@pytest.mark.parametrize("order", [1, -1])
def test_state_for_another_aim_is_refused_either_way(tmp_path, other, order):
    first, second = (local_views(counted_ring(**aim), "a")["a"] for aim in ({}, other)[::order])
    with closing(StateFile(tmp_path, first, "one")) as file:
        file.save(SNAPSHOT)
    with (
        closing(StateFile(tmp_path, second, "one")) as file,
        pytest.raises(InputError, match="left as it is"),
    ):
        file.load()


def test_a_deleted_folder_is_made_and_locked_again_unless_another_agent_has_it(tmp_path):
    with opened(folder := tmp_path / "state") as file:
        shutil.rmtree(folder)
        file.save(SNAPSHOT)
        assert repr(file.load()) == repr(SNAPSHOT)
        with pytest.raises(InputError, match="another agent is running"):
            opened(folder)
        shutil.rmtree(folder)
        with opened(folder), pytest.raises(OSError, match="another agent is running"):
            file.save(SNAPSHOT)
        assert not file.path.exists()
