"""The keys that deployments are written with, and the steps that replace them. No container is started."""

import base64
import shlex
from itertools import pairwise

import pytest
import yaml
from typer.testing import CliRunner

from support.commands import call, processes, result_of
from support.networks import addressed, network, saved
from support.releases import SECOND, Release
from wbagent import InputError, load_network
from wbagent.files.netfile import amend
from wbagent.keys.identity import Identity, load_identity
from wblaunch.cli import app
from wblaunch.deploy import compose
from wblaunch.deploy.bundle import save
from wblaunch.deploy.keyring import Step, public_key
from wblaunch.deploy.kubernetes import manifests
from wblaunch.deploy.plan import keys_for, plan
from wblaunch.deploy.split import write_split
from wblaunch.deploy.swarm import stack

RING = network(("a", "b", 1, 5), ("b", "c", 1, 5), ("c", "a", 1, 5))
PAIR = network(("a", "b", 1, 5), ("b", "a", 1, 5))


def write(out, net=RING, own=False, step=None, target=compose.live, force=True):
    deployment = plan(net, keys_for(net, out, own, step), "image")
    save(target(deployment), out, force)
    return deployment


def contents(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}


def listed_by(deployment, agent, peer):
    (text,) = [each.text for each in deployment.agents if each.name == agent]
    neighbour = yaml.safe_load(text)["neighbours"][peer]
    keys = [] if isinstance(neighbour, str) else neighbour["key"]
    return [keys] if isinstance(keys, str) else keys


def can_talk(at_a, at_b):
    """Whether b opens what a seals, when each has the files of its own deployment."""
    sender, receiver = at_a.keys.own["node-a"], at_b.keys.own["node-b"]
    is_known = public_key(sender.signing) in listed_by(at_b, "node-b", "a")
    return is_known and listed_by(at_a, "node-a", "b")[0] in map(public_key, receiver)


def given_by_compose(out):
    services = yaml.safe_load((out / "docker-compose.yml").read_text())["services"]
    mounts = {name: each.get("volumes", []) for name, each in services.items() if name.startswith("node-")}
    return {
        name: {
            path.read_text().strip()
            for mount in each
            if mount.startswith("./") and "/run/secrets/" in mount
            for path in (out / mount.partition(":")[0]).iterdir()
        }
        for name, each in mounts.items()
    }


def given_by_swarm(out):
    file = yaml.safe_load((out / "stack.yml").read_text())
    return {
        name: {(out / file["secrets"][s["source"]]["file"]).read_text().strip() for s in each["secrets"]}
        for name, each in file["services"].items()
    }


def given_by_kubernetes(out):
    found = [
        each for path in out.glob("*.yaml") for each in yaml.load_all(path.read_text(), yaml.CSafeLoader)
    ]
    secrets = {each["metadata"]["name"]: each["data"] for each in found if each["kind"] == "Secret"}
    return {
        each["metadata"]["name"]: {
            base64.b64decode(key).decode()
            for volume in each["spec"]["template"]["spec"]["volumes"]
            if "secret" in volume
            for key in secrets[volume["secret"]["secretName"]].values()
        }
        for each in found
        if each["kind"] == "StatefulSet"
    }


@pytest.mark.parametrize(
    ("command", "given"),
    [
        ("compose", given_by_compose),
        ("compose --live --image x", given_by_compose),
        ("swarm --image x", given_by_swarm),
        ("kubernetes --image x", given_by_kubernetes),
    ],
)
def test_each_container_gets_only_its_own_key_and_the_folder_keeps_them(here, command, given):
    arguments, out = [*command.split(), str(saved(RING, here / "net.yaml"))], here / "deploy"
    assert CliRunner().invoke(app, [*arguments, "--own-keys"]).exit_code == 0
    files = contents(out)
    own = {f"node-{n}": files[f"private/identities/node-{n}/signing"].strip() for n in "abc"}
    assert len(set(own.values())) == 3
    assert given(out) == {name: {key} for name, key in own.items()}
    for key in own.values():
        assert any(public_key(key.encode()) in text.replace("\n", "") for text in files.values())
        for name, text in files.items():
            if key in text or base64.b64encode(key.encode()).decode() in text:
                assert (out / name.partition("/")[0]).stat().st_mode & 0o077 == 0

    assert CliRunner().invoke(app, [*arguments, "--force"]).exit_code == 0
    assert contents(out) == files


@pytest.mark.parametrize("target", [stack, manifests, compose.live])
def test_a_key_goes_with_its_node_but_only_by_force(tmp_path, target):
    before = write(tmp_path, own=True, target=target).keys.own
    files = contents(tmp_path)
    with pytest.raises(InputError, match="--force"):
        write(tmp_path, PAIR, target=target, force=False)
    assert contents(tmp_path) == files
    assert write(tmp_path, PAIR, target=target).keys.own == {n: before[n] for n in ("node-a", "node-b")}
    assert not any("node-c" in name + text for name, text in contents(tmp_path).items())


def test_agents_a_step_apart_accept_each_others_shared_key_and_the_old_one_ends_up_gone(tmp_path):
    rings = [write(tmp_path, step=step).keys.shared for step in (None, *Step)]
    for one, other in pairwise(rings):
        assert one.signing in other and other.signing in one
        assert sum(a != b for a, b in zip(one, other, strict=True)) == 1
    assert rings[0].signing not in rings[-1]


def test_agents_a_step_apart_accept_each_others_own_keys_and_the_old_ones_end_up_gone(tmp_path):
    steps = [write(tmp_path, own=True, step=step) for step in (None, *Step)]
    for one, other in pairwise(steps):
        assert can_talk(one, other) and can_talk(other, one)
    assert not can_talk(steps[0], steps[-1]) and not can_talk(steps[-1], steps[0])


@pytest.mark.parametrize(("first", "later"), [(False, False), (True, True), (False, True)])
def test_steps_may_be_repeated_but_not_left_out(tmp_path, first, later):
    write(tmp_path, own=first)
    for step, refused in [("add", ["switch", "drop"]), ("switch", ["drop"]), ("drop", ["add"])]:
        for wrong in refused:
            with pytest.raises(InputError, match=f"the next here is {step}"):
                write(tmp_path, own=later, step=Step(wrong))
        keys = write(tmp_path, own=later, step=Step(step)).keys
        assert write(tmp_path).keys == keys
        assert step == "drop" or write(tmp_path, step=Step(step)).keys == keys


def test_a_node_that_joins_in_mid_rotation_keeps_its_new_key(tmp_path):
    write(tmp_path, PAIR, own=True)
    write(tmp_path, PAIR, step=Step.ADD)
    joined = write(tmp_path, step=Step.SWITCH).keys.own
    last = write(tmp_path, step=Step.DROP).keys.own
    assert last["node-c"] == joined["node-c"]
    assert set(last["node-a"]) == {joined["node-a"].new}


def test_a_folder_moves_from_its_shared_key_in_three_steps(tmp_path):
    shared = write(tmp_path).keys.shared
    files = contents(tmp_path)
    with pytest.raises(InputError, match="Begin with --rotate add"):
        write(tmp_path, own=True)
    assert contents(tmp_path) == files
    added, switched, dropped = (write(tmp_path, own=True, step=step) for step in Step)
    assert (added.keys.shared, listed_by(added, "node-a", "b")) == (shared, [])
    assert switched.arguments() == added.arguments()
    assert switched.agents == dropped.agents and can_talk(switched, dropped)
    assert not any("--key-file" in each for each in dropped.arguments())
    assert not (tmp_path / "private" / "keys").exists()


@pytest.mark.slow
@pytest.mark.parametrize("command", ["compose --live", "swarm", "kubernetes"])
def test_a_folder_of_the_previous_release_keeps_its_key_and_can_be_moved(here, command):
    arguments = (*command.split(), saved(RING, here / "net.yaml"), "--image=x", "--force")
    assert call(Release(SECOND, here).command("wblaunch"), *arguments).returncode == 0
    before = contents(here / "deploy")
    assert call("wblaunch", *arguments).returncode == 0
    after = contents(here / "deploy")
    assert after.keys() == before.keys()
    for name in before:
        if command != "kubernetes" or not name.startswith("node-"):
            old, new = (yaml.safe_load(files[name].replace("*\n", "")) for files in (before, after))
            if name.endswith(".yml"):  # a part that only serves the others as an anchor
                del old["x-agent"], new["x-agent"]
            assert new == old
    for step in Step:
        assert call("wblaunch", *arguments, "--own-keys", "--rotate", step).returncode == 0
    assert not any(before["private/keys/signing"].strip() in t for t in contents(here / "deploy").values())


def test_a_damaged_private_key_is_never_replaced(tmp_path):
    write(tmp_path, own=True)
    (tmp_path / "private" / "identities" / "node-b" / "old").write_text("")
    with pytest.raises(InputError, match="node-b/old: it is empty"):
        write(tmp_path)


def test_a_network_that_lists_keys_is_never_deployed_with_plain_links(tmp_path):
    keyed = amend(PAIR, nodes=[{"id": name, "key": Identity.generate().public} for name in "ab"])
    with pytest.raises(InputError, match=r"a, b; .* add --own-keys"):
        write(tmp_path, keyed)
    with pytest.raises(InputError, match="add --own-keys"):
        compose.write_one_shot(keyed, tmp_path, own_keys=False, force=False)
    assert not list(tmp_path.iterdir())
    deployment = write(tmp_path, keyed, own=True)
    assert can_talk(deployment, deployment)


def test_split_makes_keys_only_for_nodes_without_one_and_keeps_them(tmp_path):
    net, theirs = addressed(RING), Identity.generate().public
    net = amend(net, nodes=[*net.nodes[:2], net.nodes[2].model_copy(update={"key": theirs})])
    write_split(net, tmp_path, own_keys=True, force=False)
    made = {path.stem[-1]: load_identity(path).public for path in (tmp_path / "private").glob("*.key")}
    assert made.keys() == {"a", "b"}
    assert (tmp_path / "private" / "node-a.key").stat().st_mode & 0o077 == 0
    wanted = {name: (key,) for name, key in (made | {"c": theirs}).items()}
    assert load_network(tmp_path / "node-b.yaml").public_keys == wanted
    files = contents(tmp_path)
    write_split(net, tmp_path, own_keys=False, force=True)
    assert contents(tmp_path) == files


@pytest.mark.slow
def test_split_agents_run_with_their_own_keys_and_are_collected_with_the_plain_network(here):
    net = saved(addressed(PAIR), here / "net.yaml")
    _, *arguments = shlex.split(call("wblaunch", "split", net, "--own-keys").stdout.partition("as in: ")[2])
    with processes() as start:
        agents = [
            start("wbagent", *(each.replace("node-a", f"node-{n}") for each in arguments), f"--log={n}.jsonl")
            for n in "ab"
        ]
        assert [result_of(agent)["outcome"] for agent in agents] == ["balanced"] * 2
    assert call("wblaunch", "collect", net, "a.jsonl", "b.jsonl").returncode == 0
