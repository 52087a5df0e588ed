"""`wblaunch keygen` and `wbagent --identity`, as real processes."""

import json
from itertools import count

import pytest

from support.agents import PAIR
from support.cluster import Cluster
from support.commands import call, processes, result_of, until
from support.keys import PUBLIC, assert_no_secret, identity_file, keyed, private_text
from support.networks import addressed, assert_solved, saved
from support.releases import SECOND, Release
from wbagent import keygen

pytestmark = pytest.mark.slow


def test_two_owners_make_keys_and_run_with_no_shared_one(here):
    public = {name: call("wblaunch", "keygen", f"{name}.key").stdout for name in "ab"}
    assert call("wblaunch", "keygen", "a.key").stdout == public["a"] == keygen("a.key") + "\n"
    net = keyed(addressed(PAIR), **{name: line.strip() for name, line in public.items()})
    options = ("--config", saved(net, here / "net.yaml"), "--identity")
    with processes() as start:
        agents = [start("wbagent", "--id", name, *options, f"{name}.key") for name in "ab"]
        assert_solved(net, [result_of(agent) for agent in agents])


def test_a_private_key_in_the_wrong_place_is_never_repeated(here):
    secret, net = private_text("a"), saved(addressed(PAIR), here / "net.yaml")
    identity_file(here, "a")
    (here / "edges.csv").write_text(f"from,to,{secret}\na,b,1\nb,{secret},2\n")
    (here / "broken.json").write_text(f'{{"edges": [{secret}]}}')
    for command in (
        ("wbagent", "--id", "a", "--config", net, "--identity", secret),
        ("wbagent", "--id", "a", "--config", net, "--timeout", secret),
        ("wbagent", "--id", "a", "--config", net, "--key-file", "a.key"),
        ("wbagent", "--live", "--config", "a.key"),
        ("wblaunch", "simulate", "a.key"),
        ("wblaunch", "simulate", "edges.csv"),
        ("wblaunch", "simulate", "broken.json"),
        ("wblaunch", "convert", net, "--hosts", "a.key"),
    ):
        done = call(*command)
        assert done.returncode == 2, command
        assert_no_secret(done.stdout + done.stderr)


AROUND = {"a": "bce", "b": "ac", "c": "abd", "d": "ce", "e": "ad"}
"""A ring with a chord. Node e runs the earlier release."""
NEXT = dict(zip("abcde", "bcdea", strict=True))


def test_five_agents_move_to_own_keys_link_by_link_and_one_replaces_its_key(tmp_path):
    old, keys, flows = Release(SECOND, tmp_path / "old"), {node: {} for node in AROUND}, count(1)
    ring = {"flow": 0}

    def write(*nodes):
        for node in nodes:
            bounds = (ring["flow"],) * 2 if node == "c" else (0, 99)
            net.write(node, AROUND[node], keys[node], **{NEXT[node]: bounds})

    def link(node, peer):
        return net.status(node)["neighbours"][peer]

    def done_when(condition):
        """The step has changed no flow at any moment, and an edit is then answered by all five."""
        until(condition)
        for node in AROUND:
            since = net.lines(node)[seen[node] :]
            assert {each["flow"] for line in since for each in line["flows"]} <= {ring["flow"]}
        edit()

    def edit():
        ring["flow"] = next(flows)
        write("c")
        assert set(net.expect("balanced").values()) == {ring["flow"]}
        seen.update({node: len(net.lines(node)) for node in AROUND})

    with processes() as start:
        net, seen = Cluster(tmp_path, start), {}
        (tmp_path / "shared").write_text("the key that all five share")
        write(*AROUND)
        for node in "abcd":
            identities = ("--identity", f"{node}.key", "--identity", f"{node}.next")
            net.start(node, "--key-file", "shared", *identities, "--log", f"{node}.log")
        net.start("e", "--key-file", "shared", command=old.command("wbagent"))
        net.expect("balanced")
        edit()

        for node in "abcd":
            identity_file(tmp_path, node)
        done_when(lambda: all(net.status(node)["identities"] for node in "abcd"))
        for one, other in ("ab", "bc", "cd", "ac"):
            keys[one][other], keys[other][one] = PUBLIC[other], PUBLIC[one]
            write(one)
            if one + other == "cd":  # its other owner is slower than the silence
                until(lambda: link("c", "d")["state"] == link("d", "c")["state"] == "absent")
            write(other)
            ends = ((one, other), (other, one))
            done_when(
                lambda ends=ends: all(
                    (link(*end)["key"], link(*end)["state"]) == (PUBLIC[end[1]], "present") for end in ends
                )
            )

        refused = {node: net.status(node)["ignored"].get("forged") for node in AROUND}
        identity_file(tmp_path, "f", "a.next")
        done_when(lambda: len(net.status("a")["identities"]) == 2)
        keys["b"]["a"] = keys["c"]["a"] = [PUBLIC["f"], PUBLIC["a"]]
        write("b", "c")
        done_when(lambda: net.status("a")["identities"][1]["heard_from"] == ["b", "c"])
        (tmp_path / "a.next").replace(tmp_path / "a.key")
        done_when(lambda: link("b", "a")["key"] == link("c", "a")["key"] == PUBLIC["f"])
        reloads = net.status("b")["reloads"]["applied"]
        keys["b"]["a"] = keys["c"]["a"] = PUBLIC["f"]
        write("b", "c")
        done_when(lambda: net.status("b")["reloads"]["applied"] > reloads)

        pages = {node: net.status(node) for node in AROUND}
        assert {node: page["ignored"].get("forged") for node, page in pages.items()} == refused
        assert [each["public_key"] for each in pages["a"]["identities"]] == [PUBLIC["f"]]
        assert [pages[node]["keys"][0]["heard_from"] for node in "abcde"] == [
            ["e"],
            [],
            [],
            ["e"],
            ["a", "d"],
        ]
        assert all(process.poll() is None for process in net.running.values())
        logs = [
            path.read_text() for pattern in ("*.log", "*.err", "*.out") for path in tmp_path.glob(pattern)
        ]
        assert_no_secret(json.dumps([pages, logs]))


def test_the_earlier_release_takes_encrypted_packets_for_a_wrong_key_and_carries_on(tmp_path):
    old = Release(SECOND, tmp_path / "old")
    with processes() as start:
        net = Cluster(tmp_path, start)
        net.write("a", "b", {"b": PUBLIC["b"]}, b=(1, 9))
        net.write("b", "a", a=(4, 6))
        net.start("a", "--identity", identity_file(tmp_path, "a"))
        net.start("b", command=old.command("wbagent"))
        until(lambda: "node a has another key" in net.said("b"))
        until(lambda: "node b has a key here, but sends packets that are not encrypted" in net.said("a"))
        net.write("a", "b", b=(1, 9))
        assert net.expect("balanced") == {"ab": 4, "ba": 4}
