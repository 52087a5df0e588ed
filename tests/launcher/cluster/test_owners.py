"""One-shot owners over UDP."""

import asyncio

import pytest

from support.keys import recording_relay
from support.networks import free_port
from support.priced import priced
from wbagent import InputError, Owner, run_agent
from wbagent.files.netfile import amend
from wbagent.model.view import digest
from wblaunch import balance, load_run

RING = ["lakeside", "n-gate", "s-gate", "eastfield", "s-back", "n-back", "hilltop"]
OWNER_OF = dict.fromkeys(RING, "north") | dict.fromkeys(RING[2:5], "south")


def ring(**settings):
    pairs = enumerate(zip(RING, [*RING[1:], RING[0]], strict=True))
    net = priced(*[(*ends, {"count": 100 + 2 * at, "sigma": 1, "name": f"pipe-{at}"}) for at, ends in pairs])
    nodes = [node.model_copy(update={"owner": OWNER_OF[name]}) for name, node in net.by_id.items()]
    owners = [Owner(id=name, address=f"127.0.0.1:{free_port()}") for name in ("north", "south")]
    return amend(net, nodes=nodes, owners=owners, **settings)


def with_address(net, owner, address):
    return amend(
        net, owners=[Owner(id=owner, address=address) if each.id == owner else each for each in net.owners]
    )


def test_each_owner_has_one_process_and_one_log(tmp_path):
    run = balance(ring(), drop=0.3, out=tmp_path)
    assert ({flow.flow for flow in run.flows}, run.result.optimal) == ({106}, True)
    assert (run.result.owners, run.result.processes, run.result.version) == (2, 2, 4)
    assert sorted(path.name for path in (tmp_path / "logs").iterdir()) == [
        "node-north.jsonl",
        "node-south.jsonl",
    ]
    sent = sum(each["sent"] for log in run.logs.values() for each in log[-1]["traffic"].values())
    assert run.result.packets == sent > run.result.dropped > 0
    history = load_run(tmp_path).history
    assert (history.imbalance[0], history.imbalance[-1]) == (24, 0)


@pytest.mark.slow
def test_an_owner_that_is_killed_resumes_from_its_one_state(tmp_path):
    faults = {"delay_ms": 100, "crashes": [{"node": "south", "at_ms": 900, "for_ms": 200}]}
    run = balance(ring(faults=faults), out=tmp_path)
    assert [entry["event"] for entry in run.logs["south"]].count("start") == 2
    assert [path.name for path in (tmp_path / "state").glob("*.state")] == ["node-south.state"]
    assert ({flow.flow for flow in run.flows}, run.result.optimal) == ({106}, True)


async def test_no_id_or_name_crosses_a_border():
    net = ring()
    with (
        recording_relay(net.owners[0].address) as to_north,
        recording_relay(net.owners[1].address) as to_south,
    ):
        lines = await asyncio.gather(
            run_agent(with_address(net, "south", to_south.address), "north", timeout_s=30),
            run_agent(with_address(net, "north", to_north.address), "south", timeout_s=30),
        )
    assert [(line.optimal, len(line.nodes)) for line in lines] == [(True, 4), (True, 3)]
    traffic = b"".join(to_north.recorded + to_south.recorded)
    assert b"gradient" in traffic  # so the search can find what is there
    assert not [name for name in (*RING, "pipe-") if name.encode() in traffic or digest(name) in traffic]


async def test_owners_whose_files_differ_at_a_border_name_each_other():
    net = ring()
    edges = [edge.model_copy(update={"upper": 500}) for edge in net.edges]
    lines = await asyncio.gather(
        run_agent(net, "north", timeout_s=0.5), run_agent(amend(net, edges=edges), "south", timeout_s=0.5)
    )
    assert [(line.outcome, line.waiting_for) for line in lines] == [
        ("undecided", ["south"]),
        ("undecided", ["north"]),
    ]
    assert "owner south disagrees on the edges between us" in lines[0].reason


async def test_a_node_that_has_an_owner_cannot_run_alone():
    with pytest.raises(InputError, match="node hilltop is run by its owner; start that with node='north'"):
        await run_agent(ring(), "hilltop")
