"""Deployments of a network that has owners. No container is started."""

import json
import random
import re
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

from support.commands import call, processes, result_of
from support.networks import config, free_port, network, saved
from wbagent import InputError, load_network
from wbagent.files.netfile import amend
from wbagent.model.district import agent_views
from wbagent.model.network import Network
from wbagent.store.fingerprints import fingerprint
from wblaunch import balance, load_run
from wblaunch.cli import app
from wblaunch.deploy import compose, shared_volume
from wblaunch.deploy.bundle import save, written_resolution
from wblaunch.deploy.collect import collect, gather
from wblaunch.deploy.keyring import Keyring, Keys, Step, public_key
from wblaunch.deploy.kubernetes import NODE_FILES, manifests
from wblaunch.deploy.parts import district_files
from wblaunch.deploy.plan import host_name, keys_for, plan, with_agents
from wblaunch.deploy.split import split, write_split
from wblaunch.deploy.swarm import stack
from wblaunch.processes.interrupts import Interrupts
from wblaunch.runs.folder import log_path
from wblaunch.verify.check import feasibility

SAMPLE = Path(__file__).parent / "samples" / "owners.yaml"
NET, MID = load_network(SAMPLE), "Mid & Co"
NAMES = {host_name(agent) for agent in ("north", MID, "south", "farm")}
KEYS = Keys(Keyring.of(b"k" * 32), {})
IMAGE = "registry.example/wbagent:1"


def loaded(texts, folder):
    """By the agent that each is for."""
    files = []
    for text in texts:
        (folder / "part.yaml").write_text(text, "utf-8")
        files.append(load_network(folder / "part.yaml"))
    return {file.district.id: file for file in files}


def owned(net, owner_of):
    nodes = [
        node.model_copy(update={"owner": owner_of(name), "address": None}) for name, node in net.by_id.items()
    ]
    net = amend(net, nodes=nodes)
    return with_agents(net, "address", {name: f"host.example:{n}" for n, name in enumerate(net.agents, 1)})


def ring(size, **settings):
    """Of two owners, of which `large` has all nodes but one."""
    net = network(*[(str(node), str((node + 1) % size)) for node in range(size)], **settings)
    return owned(net, lambda name: "small" if name == "0" else "large")


def invoked(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)))
    assert done.exit_code == 0, done.output
    return " ".join(done.output.split())


@pytest.mark.parametrize("seed", range(20))
def test_a_split_file_gives_the_view_that_the_whole_file_gives(tmp_path, seed):
    dice = random.Random(seed)
    choices = ["a", "b", "c", "d", None][: 1 + seed % 5]
    whole = owned(config("paper-drops"), lambda name: "a" if name == "1" else dice.choice(choices))
    files = loaded(split(whole).values(), tmp_path)
    assert files.keys() == whole.agents.keys()
    for agent, own in files.items():
        assert agent_views(own, [agent]) == agent_views(whole, [agent])
        assert fingerprint(own) == fingerprint(whole)


def test_a_district_with_no_cost_or_open_node_runs_the_stages_of_the_whole(tmp_path):
    own = loaded(split(NET).values(), tmp_path)["north"]
    assert (own.is_priced, own.open_nodes, own.is_staged) == (False, set(), True)
    assert agent_views(own, ["north"]) == agent_views(NET, ["north"])


@pytest.mark.parametrize("is_live", [False, True])
def test_a_file_has_nothing_of_another_district_but_the_far_ends_of_borders(is_live):
    faults = {
        "links": [{"from": "north", "to": MID, "drop": 0.5}, {"from": "south", "to": "farm", "drop": 0.1}],
        "crashes": [{"node": "south", "at_ms": 1}],
        "partitions": [{"from": ["north", "south"], "for_ms": 5}],
    }
    whole = amend(NET, faults=faults)
    texts = {agent.name: agent.text for agent in plan(whole, KEYS, IMAGE).agents} if is_live else split(whole)
    north, south = (texts[f"node-{name}{'' if is_live else '.yaml'}"] for name in ("north", "south"))
    assert not re.search("tower|sluice|town|suburb|farm|south", north)
    assert not re.search("spring|works|well|gate|tower|aqueduct|north", south)
    north, south = yaml.safe_load(north), yaml.safe_load(south)
    assert north["nodes"][0] == {"id": "spring", "owner": "north", "supply": 7, "x": 1, "y": 2}
    assert north["nodes"][3:] == [{"id": "gate", "owner": MID}]
    assert [owner["id"] for owner in north["owners"]] == ["north", MID]
    assert north["faults"] == {
        "links": faults["links"][:1],
        "partitions": [{"from": ["north"], "for_ms": 5}],
    }
    assert south["nodes"][-1] == {
        "id": "farm",
        "address": f"{'node-farm' if is_live else 'farm.example'}:9000",
    }
    assert (north["district"] == {"id": "north"}) == is_live


def test_an_owner_with_no_address_is_named():
    with pytest.raises(InputError, match=f"these owners have no address: north, {MID}, south;"):
        split(amend(NET, owners=[]))
    with pytest.raises(InputError, match="these owners have no address with a machine's name: north,"):
        plan(amend(NET, owners=[]), KEYS, IMAGE, pin=True)


def test_split_gives_each_agent_one_key_and_lists_it_for_its_neighbours(tmp_path):
    command = write_split(NET, tmp_path, own_keys=True, force=False)
    assert command[-2:] == ["--identity", str(tmp_path / "private" / "node-north.key")]
    public = {path.stem: (public_key(path.read_bytes()),) for path in tmp_path.glob("private/*.key")}
    assert public.keys() == {path.stem for path in tmp_path.glob("*.yaml")} == NAMES
    assert load_network(tmp_path / "node-south.yaml").public_keys == {
        agent: public[host_name(agent)] for agent in ("south", MID, "farm")
    }


def test_owners_logs_and_lines_are_collected(tmp_path):
    ran = balance(NET, simulate=True, out=tmp_path / "ran")
    lines = [{k: v for k, v in log[-1].items() if k not in ("event", "time")} for log in ran.logs.values()]
    (tmp_path / "lines").write_text("".join(json.dumps(line) + "\n" for line in lines))
    for place, source in enumerate((tmp_path / "ran" / "logs", tmp_path / "lines")):
        run = collect(NET, gather(NET, [source]), tmp_path / str(place))
        assert (run.outcome, run.flows, run.result.optimal) == ("balanced", ran.flows, True)
        assert load_run(run.folder) == run


@pytest.mark.parametrize(
    ("ran", "given", "who"),
    [("12", "1", "owner 'a'"), ("12", "", "owner 'a'"), ("", "12", "node '1'")],
)
def test_logs_of_other_owners_are_refused(tmp_path, ran, given, who):
    def cut(first):
        return owned(config("example"), lambda name: ("a" if name in first else "b") if first else None)

    balance(cut(ran), simulate=True, out=tmp_path)
    with pytest.raises(
        InputError, match=f"jsonl: {who} ran (this network with other owners|another network)"
    ):
        gather(cut(given), [tmp_path / "logs"])


def test_one_shot_compose_starts_and_waits_for_owners(tmp_path):
    assert "Wrote 4 agents" in invoked("compose", SAMPLE, "--out", tmp_path / "deploy", "--own-keys")
    services = yaml.safe_load((tmp_path / "deploy" / "docker-compose.yml").read_text())["services"]
    assert services.keys() == NAMES | {"setup", "summary"}
    net = load_network(tmp_path / "deploy" / "network.yaml")
    assert net.public_keys.keys() == NET.agents.keys()

    shared_volume.prepare(net, tmp_path)
    assert {path.stem for path in (tmp_path / "nodes").iterdir()} == NAMES
    assert load_network(tmp_path / "nodes" / "node-farm.yaml").agents["south"].address == "node-south:9000"
    log_path(tmp_path, "south").write_text('{"event": "error", "time": 0, "message": "no room"}\n')
    _, stop = shared_volume.wait_for_logs(net, tmp_path, 30, Interrupts())
    assert stop.reason == "owner south died: no room"


def test_an_edit_changes_only_the_live_files_of_those_whom_it_touches():
    def changed(**changes):
        before, after = district_files(NET), district_files(amend(NET, **changes))
        return {agent for agent in before if before[agent] != after[agent]}

    assert changed(edges=[{"from": "town", "to": "suburb"}, *NET.edges]) == {"south"}
    assert changed(edges=[{"from": "well", "to": "tower"}, *NET.edges]) == {"north", MID}
    assert changed(nodes=[{"id": "pond", "owner": "south"}, *NET.nodes]) == {"south"}
    assert changed(faults={"links": [{"from": "south", "to": "farm", "delay_ms": 90}]}) == {"south", "farm"}


@pytest.mark.parametrize("target", [stack, manifests, compose.live])
def test_a_live_deployment_has_a_container_and_a_keyring_for_each_owner(tmp_path, target):
    def written(step):
        planned = plan(NET, keys_for(NET, tmp_path, own=True, step=step), IMAGE)
        save(target(planned), tmp_path, force=True)
        return loaded((agent.text for agent in planned.agents), tmp_path)["north"].public_keys[MID]

    (old,) = written(None)
    assert {path.name for path in (tmp_path / "private" / "identities").iterdir()} == NAMES
    _, new = written(Step.ADD)
    assert [written(Step.SWITCH), written(Step.DROP)] == [(new, old), (new,)]


def test_an_owners_service_mounts_no_secret_twice(tmp_path):
    bundle = stack(plan(NET, keys_for(NET, tmp_path, own=True), IMAGE))
    services = yaml.safe_load(bundle.files[Path("stack.yml")])["services"]
    assert [len({each["source"] for each in service["secrets"]}) for service in services.values()] == [3] * 4


def test_an_owner_is_pinned_to_the_machine_of_its_address():
    machines = {agent.name: agent.machine for agent in plan(NET, KEYS, IMAGE, pin=True).agents}
    assert (machines["node-north"], machines["node-farm"]) == ("north.example", "farm.example")


def test_a_pod_gets_more_room_for_a_larger_district():
    def resources(size, name):
        text = manifests(plan(ring(size), KEYS, IMAGE)).files[Path(f"node-{name}.yaml")]
        pod = list(yaml.load_all(text, yaml.CSafeLoader))[-1]["spec"]["template"]["spec"]
        found = pod["containers"][0]["resources"]
        amounts = (found["requests"]["cpu"], found["requests"]["memory"], found["limits"]["memory"])
        return [int(amount.rstrip("mMi")) for amount in amounts]

    small, large = resources(3000, "small"), resources(3000, "large")
    assert small == resources(3, "small")
    assert all(less < more for less, more in zip(small, large, strict=True))
    assert large == resources(3001, "large")


def test_a_district_too_large_for_its_scheduler_gets_advice(tmp_path):
    with pytest.raises(InputError, match=r"node-large: too many edges .* among more owners"):
        stack(plan(ring(10_000), KEYS, IMAGE))
    for size in (3, 4000):
        net = saved(ring(size), tmp_path / "net.yaml")
        output = invoked("kubernetes", net, "--image", IMAGE, "--out", tmp_path / str(size))
        assert ("node-large" in output and "--server-side" in output) == (size > 3)


@pytest.mark.parametrize("has_owner", [True, False])
def test_the_resolution_is_read_back_from_a_manifest_with_any_names(tmp_path, has_owner):
    for length in range(1, 80, 2):  # which moves the place where a quoted line is folded
        net = Network(
            edges=[{"from": "é" + "x" * length, "to": "é"}], resolution="0.25", round_ms=10 ** (length % 4)
        )
        net = owned(net, lambda name: "north" if has_owner else None)
        save(manifests(plan(net, KEYS, IMAGE)), tmp_path, force=True)
        assert written_resolution(tmp_path, NODE_FILES) == net.resolution


@pytest.mark.parametrize("command", [["swarm"], ["kubernetes"], ["compose", "--live"]])
def test_a_cut_that_an_edit_could_change_gets_a_note(tmp_path, command):
    net = saved(config("example"), tmp_path / "net.yaml")
    output = invoked(*command, net, "--owners", 2, "--image", IMAGE, "--out", tmp_path / "cut")
    assert "Wrote 2 agents" in output
    assert "wblaunch convert --owners 2" in output
    assert "convert" not in invoked(*command, SAMPLE, "--image", IMAGE, "--out", tmp_path / "stated")


@pytest.mark.slow
@pytest.mark.parametrize("from_whole", [(), ("north", "farm")])
@pytest.mark.parametrize("is_feasible", [True, False])
def test_agents_from_split_files_and_from_the_whole_file_work_together(tmp_path, from_whole, is_feasible):
    net = with_agents(NET, "address", {agent: f"127.0.0.1:{free_port()}" for agent in NET.agents})
    keys = {agent: tmp_path / f"{host_name(agent)}.key" for agent in net.agents}
    net = with_agents(net, "key", {a: call("wblaunch", "keygen", p).stdout.strip() for a, p in keys.items()})
    edges = net.edges if is_feasible else (*net.edges, {"from": "well", "to": "tower", "lower": 50})
    whole = saved(amend(net, edges=edges, faults={"drop": 0.2}), tmp_path / "net.yaml")
    assert call("wblaunch", "split", whole, "--out", tmp_path / "parts").returncode == 0
    (logs := tmp_path / "logs").mkdir()
    with processes() as start:
        agents = {}
        for agent, key in keys.items():
            file = (
                [whole, "--id", agent] if agent in from_whole else [tmp_path / "parts" / f"{key.stem}.yaml"]
            )
            agents[agent] = start(
                "wbagent", "--config", *file, "--identity", key, "--log", logs / f"{key.stem}.log"
            )
        lines = {agent: result_of(each, 0 if is_feasible else 3) for agent, each in agents.items()}
    assert {agent: [node["id"] for node in line["nodes"]] for agent, line in lines.items()} == NET.districts
    done = call("wblaunch", "collect", whole, logs, "--out", tmp_path / "run")
    assert done.returncode == (0 if is_feasible else 3), done.stderr
    run = load_run(tmp_path / "run")
    assert (run.outcome, run.result.decided_by) == (feasibility(run.network).outcome, "agents")
    assert not is_feasible or (run.result.optimal, run.result.cost) == (True, 22)
