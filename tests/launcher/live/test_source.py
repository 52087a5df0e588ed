import asyncio
import itertools
from types import SimpleNamespace

import pytest

from wbagent import InputError
from wbagent.files.netfile import amend
from wblaunch.formats import ReadOptions
from wblaunch.live import source
from wblaunch.live.source import Source

RING = "from,to,upper\na,b,5\nb,a,{}\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("net.yaml", "nodes: [{id: a, supply: 3}, {id: b, supply: -1}]\nedges: [{from: a, to: b}]"),
        ("net.min", "p min 2 1\nn 1 3\nn 2 -1\na 1 2 0 5 0\n"),
    ],
)
def test_supplies_need_not_add_up(tmp_path, name, text):
    (path := tmp_path / name).write_text(text)
    network, _ = Source(path, ReadOptions(), lambda network: amend(network, round_ms=3)).read()
    assert ([node.supply for node in network.by_id.values()], network.round_ms) == ([3, -1], 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("nodes: 3\nedges: []", "expected a list"),
        ("nodes: [{id: a, supply: 1}]\nedges: [{from: a, to: a, cost: -1}]", "no minimum"),
    ],
)
def test_other_faults_stay_faults(tmp_path, text, cause):
    (path := tmp_path / "net.yaml").write_text(text)
    with pytest.raises(InputError, match=f"net.yaml.*{cause}"):
        Source(path, ReadOptions(), amend).read()


def hurry(monkeypatch, before_look=lambda tenths: None):
    """Each look takes a tenth of a second on a made-up clock."""
    looks = itertools.count()

    def now_s():
        before_look(tenths := next(looks))
        return tenths / 10

    monkeypatch.setattr(source, "LOOK_S", 0)
    monkeypatch.setattr(source, "time", SimpleNamespace(monotonic=now_s))


async def test_a_file_that_is_rewritten_all_the_time_is_applied_and_never_half_of_it(tmp_path, monkeypatch):
    def write(tenths):
        assert tenths < 50
        whole = RING.format(100 + tenths)
        path.write_text(whole if tenths % 2 == 0 else whole[: whole.index("b,a")])

    (path := tmp_path / "net.csv").write_text(RING.format(1))
    followed = Source(path, ReadOptions(), amend)
    hurry(monkeypatch, write)
    network, _ = await anext(followed.changes())
    assert (network.edges[1].high >= 100, "b,a" in path.read_text()) == (True, False)


async def test_it_follows_writes_renames_symlinks_and_the_table_of_nodes(tmp_path, monkeypatch):
    hurry(monkeypatch)
    one, two, link, nodes = (tmp_path / f"{name}.csv" for name in ("one", "two", "net", "nodes"))
    one.write_text(RING.format(1))
    nodes.write_text("id,supply\na,0\nb,0\n")
    link.symlink_to(one)
    followed = Source(link, ReadOptions(nodes=nodes), amend)
    followed.read()
    changes = followed.changes()

    async def change():
        return await asyncio.wait_for(anext(changes), 30)

    one.write_text("")
    assert "the file is empty" in str(await change())
    two.write_text(RING.format(2))
    two.replace(one)
    assert (await change()).network.edges[1].high == 2
    link.unlink()
    assert "cannot read it" in str(await change())
    two.write_text(RING.format(3))
    link.symlink_to(two)
    assert (await change()).network.edges[1].high == 3
    nodes.write_text("id,supply\na,10\nb,0\n")
    assert (await change()).network.by_id["a"].supply == 10


def read_again(path, text):
    """What a source gives after its file has been edited."""
    followed = Source(path, ReadOptions(), amend)
    followed.read()
    path.write_text(text)
    return asyncio.run(asyncio.wait_for(anext(followed.changes()), 30))


def test_a_new_resolution_needs_a_restart(tmp_path):
    (path := tmp_path / "net.yaml").write_text("resolution: 0.1\nedges: [{from: a, to: a}]")
    refusal = read_again(path, "edges: [{from: a, to: a}]")
    assert "net.yaml: the resolution cannot change from 0.1 to 1 while agents run" in str(refusal)


@pytest.mark.parametrize(("count", "is_noted"), [("7", False), ("0.05", True)])
def test_a_table_keeps_the_resolution_that_it_was_given(tmp_path, count, is_noted):
    (path := tmp_path / "net.csv").write_text("from,to,count\na,a,0.5\n")
    network, notes = read_again(path, f"from,to,count\na,a,{count}\n")
    assert (str(network.resolution), str(network.edges[0].count)) == ("0.001", count)
    assert any("start again for the 0.0001" in note for note in notes) == is_noted
