"""`wbagent --live`, as real processes that have only their own files."""

import json
import os
import signal
import subprocess
import sys

import pytest

from support.cluster import Cluster
from support.commands import call, entries, processes, until
from support.networks import addressed, network, saved
from wbagent.cli import probe

pytestmark = pytest.mark.slow

OLD, NEW = "the old key, long enough", "the new key, long enough"


@pytest.fixture
def net(tmp_path):
    with processes() as start:
        yield Cluster(tmp_path, start)


def test_a_day_in_the_life_of_a_network(net):
    lossy = ("--drop", 0.2, "--silence", 2)
    net.write("a", "bcd", b=(0, 9), c=(0, 9))
    net.write("b", "ad", d=(0, 9))
    net.write("c", "ad", d=(0, 9))
    net.write("d", "abc", a=(8, 8))
    for node in "cadb":
        net.start(node, *lossy)
    first = net.expect("balanced")

    # A bound is cut, and no more flow moves than must.
    busy, quiet = sorted("bc", key=lambda node: -first["a" + node])
    net.write(busy, "ad", d=(0, 3))
    cut = net.expect("balanced")
    assert (cut["a" + busy], cut["a" + quiet]) == (3, 5)

    # A node is killed, and returns without state. No flow changes either time.
    net.end("a", signal.SIGKILL)
    assert net.expect("balanced", complete=False) == cut
    assert net.lines("d")[-1]["held"] == ["a"]
    net.start("a", *lossy)
    assert net.expect("balanced") == cut
    assert "node a is back" in net.said("d")

    # A bound becomes impossible, and is then mended.
    net.write("d", "abc", a=(14, 14))
    net.expect("infeasible")
    assert {net.lines(node)[-1]["shortfall"] for node in "abcd"} == {2}
    net.write("d", "abc", a=(8, 8))
    assert net.expect("balanced") == cut

    # A file is broken, and its agent carries on with the last good one.
    (net.folder / "b.yaml").write_text("id: b\nedges: [{to: ")
    until(lambda: "the last good file stays in force" in net.said("b"))
    net.write("d", "abc", a=(9, 9))
    assert net.expect("balanced")["da"] == 9
    assert net.said("b").count("not valid YAML") == 1

    # A new node joins.
    net.write("e", "ad", d=(2, 9))
    net.start("e", *lossy)
    net.write("a", "bcde", b=(0, 9), c=(0, 9), e=(0, 9))
    net.write("d", "abce", a=(9, 9))
    assert net.expect("balanced")["ae"] == 2

    # Another is removed: its neighbours stop listing it.
    net.write("a", "bde", b=(0, 9), e=(0, 9))
    net.write("d", "abe", a=(9, 9))
    assert net.end("c", signal.SIGTERM) == 0
    assert sorted(net.expect("balanced")) == ["ab", "ae", "bd", "da", "ed"]


def test_a_key_is_replaced_with_no_new_epoch_and_the_old_one_is_then_shut_out(net):
    def put(node, name, key):
        (net.folder / f"{node}.{name}").write_text(key)

    def keys(node):
        return [(key["fingerprint"], key["heard_from"]) for key in net.status(node)["keys"]]

    net.write("a", "b", b=(1, 9))
    net.write("b", "a", a=(4, 6))
    for node in "ab":
        put(node, "key", OLD)
        net.start(node, "--key-file", f"{node}.key", "--key-file", f"{node}.spare")
    net.expect("balanced")
    before, [(old, _)] = net.lines("a"), keys("a")

    for node in "ab":
        put(node, "spare", NEW)
    until(lambda: len(keys("a")) == len(keys("b")) == 2)
    new = keys("a")[1][0]
    for node, peer in ("ab", "ba"):
        put(node, "key", NEW)
        put(node, "spare", OLD)
        until(lambda node=node, peer=peer: (new, [node]) in keys(peer))
    for node in "ab":
        (net.folder / f"{node}.spare").unlink()
    until(lambda: keys("a") == [(new, ["b"])] and keys("b") == [(new, ["a"])])
    assert (net.lines("a"), old != new) == (before, True)
    assert "forged" not in net.status("a")["ignored"]

    net.end("b", signal.SIGTERM)
    put("b", "key", OLD)
    net.start("b", "--key-file", "b.key")
    until(lambda: "node b has another key" in net.said("a"))
    assert net.status("a")["neighbours"]["b"]["state"] == "absent"
    assert "long enough" not in net.said("a") + json.dumps(net.status("a"))


def test_sighup_reloads_an_unchanged_file_starts_no_epoch_and_the_log_can_be_rotated(net):
    net.write("a", "", a=(1, 9))
    net.start("a", "--log", "log")
    until(lambda: entries(net.folder / "log", "answer"))
    (net.folder / "log").rename(net.folder / "log.1")
    with (net.folder / "a.yaml").open("a") as file:
        file.write("# only a comment\n")
    until(lambda: entries(net.folder / "log", "reload"))
    net.running["a"].send_signal(signal.SIGHUP)
    until(lambda: "a.yaml has not changed" in net.said("a"))
    assert probe.main([str(net.ports["a"]), "/ready"]) == 0
    assert (net.end("a", signal.SIGINT), len(net.lines("a"))) == (0, 1)
    done = subprocess.run([sys.executable, "-m", probe.__name__, str(net.ports["a"])], capture_output=True)
    assert done.returncode == 1


def test_files_that_a_program_keeps_writing_are_applied_and_verbose_shows_the_epoch(net):
    def rewritten_and_applied():
        net.write("a", "", a=(7, 9))
        (net.folder / "spare").write_text(NEW)
        status = net.status("a")
        return (status["flows"][0]["flow"], len(status["keys"])) == (7, 2) and status

    net.write("a", "", a=(1, 9))
    (net.folder / "key").write_text(OLD)
    net.start("a", "--key-file", "key", "--key-file", "spare", "--verbose")
    until(lambda: net.lines("a"))
    status = until(rewritten_and_applied)
    assert status["reloads"]["refused"] == 0
    until(lambda: f"DEBUG node a: epoch {status['epoch']}: started it" in net.said("a"))


def test_a_reader_that_never_reads_stalls_nothing(net):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    assert os.write(writer, bytes(2**22)) < 2**22
    os.set_blocking(writer, True)
    net.write("a", "b", b=(1, 9))
    net.start("a", stdout=writer, stderr=writer)
    net.write("b", "a", a=(4, 6))
    net.start("b")
    until(lambda: net.status("a")["complete"])
    net.write("a", "b", b=(5, 9))
    until(lambda: [each["flow"] for each in net.status("b")["flows"]] == [5, 5])
    assert net.end("a", signal.SIGTERM) == 0
    os.close(reader)
    os.close(writer)


def test_one_shot_agents_take_several_keys_too(tmp_path):
    path = saved(addressed(network(("a", "b"), ("b", "a"))), tmp_path / "net.yaml")
    (tmp_path / "old").write_text(OLD)
    (tmp_path / "new").write_text(NEW)
    with processes() as start:
        agents = [
            start(
                "wbagent", "--config", path, "--id", node, "--key-file", one, "--key-file", two, cwd=tmp_path
            )
            for node, one, two in [("a", "old", "new"), ("b", "new", "old")]
        ]
        assert [agent.wait(60) for agent in agents] == [0, 0]


@pytest.mark.parametrize(
    "options",
    ["--live --timeout 5", "--live --timeout 0", "--live --linger 5", "--silence 5", "--live --silence 0"],
)
def test_an_option_with_no_meaning_is_refused(net, options):
    net.write("a", "")
    done = call("wbagent", "--config", net.folder / "a.yaml", *options.split())
    assert (done.returncode, options.split()[-2] in done.stderr) == (2, True)
