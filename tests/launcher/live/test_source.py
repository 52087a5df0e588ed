import asyncio

import pytest

from wbagent import InputError
from wbagent.model.netfile import amend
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


async def test_it_follows_writes_renames_symlinks_and_the_table_of_nodes(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_LOOK_EVERY_S", 0.001)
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
