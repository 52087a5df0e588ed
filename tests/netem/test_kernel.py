"""Real netem, measured in namespaces of the tests' own. Each margin is six standard deviations or more."""

import multiprocessing
import os
import signal
import socket
import statistics
import struct
import time
from collections import Counter
from contextlib import contextmanager
from itertools import groupby

import pytest

from support.namespaces import (
    LOSSY,
    SLOW,
    connect,
    kernel_has,
    new_namespace,
    override,
    refusal,
    require_namespaces,
    require_netem,
)
from wbnetem import Faults
from wbnetem.tc import NetemError, netem, require_route

SO_RCVBUFFORCE, SO_TIMESTAMPNS = 33, 35
PACKET = struct.Struct("Id")
TIMESPEC = struct.Struct("ll")


@pytest.fixture
def here():
    require_namespaces()
    with new_namespace() as namespace, namespace.entered():
        yield namespace


@pytest.fixture
def real(here, caplog):
    require_netem()
    yield here
    assert here.qdiscs() == []
    assert not caplog.get_records("call")


@pytest.fixture
def there(here):
    with new_namespace() as namespace:
        connect(here, "10.9.0.1/24", namespace, "10.9.0.2/24", "wire")
        yield namespace


def listen(ip="127.0.0.1"):
    receiver = socket.socket(type=socket.SOCK_DGRAM)
    receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
    receiver.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    receiver.bind((ip, 0))
    return receiver


def measure(priority, count, longest_ms=0, receiver=None):
    """The delay of each copy that arrives, by packet. The kernel times arrivals, so slow reading is free."""
    delays_ms = [[] for _ in range(count)]
    with receiver or listen() as receiver, socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, priority)
        address = receiver.getsockname()
        for number in range(count):
            sender.sendto(PACKET.pack(number, time.time()), address)
        time.sleep(longest_ms / 1000)
        receiver.settimeout(0.5)
        while True:
            try:
                packet, [(_, _, stamp)], _, _ = receiver.recvmsg(64, 64)
            except TimeoutError:
                return delays_ms
            number, sent_s = PACKET.unpack(packet)
            seconds, nanoseconds = TIMESPEC.unpack(stamp)
            delays_ms[number].append((seconds + nanoseconds / 1e9 - sent_s) * 1000)


def shares(delays_ms):
    """The share of packets that arrived never, once and twice."""
    copies = Counter(map(len, delays_ms))
    assert max(copies) <= 2
    return [copies[number] / len(delays_ms) for number in range(3)]


def flat(delays_ms):
    return [delay_ms for copies in delays_ms for delay_ms in copies]


@contextmanager
def children(count, work):
    """Forked, because a fresh interpreter takes many seconds to start in an emulated machine."""
    processes = [multiprocessing.get_context("fork").Process(target=work, args=(n,)) for n in range(count)]
    try:
        for process in processes:
            process.start()
        yield processes
    finally:
        for process in processes:
            if process.pid:
                process.kill()
                process.join()


@pytest.mark.netem
def test_loss_and_delay_match_the_file(real):
    with netem(Faults(drop=0.3, delay_ms=[200, 600]), "a", ["b"], "lo") as priorities:
        arrived = measure(priorities["b"], 4000, 600)
    assert shares(arrived) == pytest.approx([0.3, 0.7, 0], abs=0.045)
    assert min(flat(arrived)) > 199
    assert statistics.quantiles(flat(arrived)) == pytest.approx([300, 400, 500], abs=50)


@pytest.mark.netem
def test_bursts_match_the_file(real):
    with netem(Faults(drop=0.3, burst=5), "a", ["b"], "lo") as priorities:
        arrived = measure(priorities["b"], 30_000)
    runs = [len(list(group)) for copies, group in groupby(map(len, arrived)) if not copies]
    assert shares(arrived)[0] == pytest.approx(0.3, abs=0.04)
    assert statistics.mean(runs) == pytest.approx(5, abs=0.65)


@pytest.mark.netem
def test_bursts_keep_their_share_among_duplicates(real, caplog):
    with netem(Faults(drop=0.15, burst=2, duplicate=0.28), "a", ["b"], "lo") as priorities:
        assert shares(measure(priorities["b"], 40_000))[0] == pytest.approx(0.15, abs=0.016)
    caplog.clear()


@pytest.mark.netem
def test_a_full_queue_adds_no_loss(real):
    with netem(Faults(delay_ms=3000), "a", ["b"], "lo") as priorities:
        assert shares(measure(priorities["b"], 4000, 3000)) == [0, 1, 0]


@pytest.mark.netem
def test_loss_and_duplication_together_mean_what_they_do_in_the_shim(real):
    with netem(Faults(drop=0.15, duplicate=0.28), "a", ["b"], "lo") as priorities:
        lost, _, doubled = shares(measure(priorities["b"], 10_000))
    assert lost == pytest.approx(0.15, abs=0.022)  # Uncorrected, it would be 0.108.
    assert doubled == pytest.approx(0.85 * 0.28, abs=0.026)  # Uncorrected, 0.202.


@pytest.mark.netem
def test_overrides_apply_to_their_links_and_other_sockets_are_untouched(real):
    faults = Faults(drop=0.8, links=[override("c", drop=0, delay_ms=400), override("d", drop=0)])
    with netem(faults, "a", "bcd", "lo") as priorities:
        assert shares(measure(priorities["b"], 1000))[0] == pytest.approx(0.8, abs=0.08)
        slow = measure(priorities["c"], 200, 400)
        assert shares(slow) == [0, 1, 0]
        assert min(flat(slow)) > 399
        for priority in (priorities["d"], 6):
            untouched = measure(priority, 200)
            assert shares(untouched) == [0, 1, 0]
            assert statistics.median(flat(untouched)) < 100


@pytest.mark.netem
def test_faults_apply_once_between_two_agents_on_a_wire(real, there):
    with there.entered(), netem(LOSSY, "b", ["a"], "wire"):
        receiver = listen("10.9.0.2")
        with real.entered(), netem(LOSSY, "a", ["b"], "wire") as priorities:
            measure(0, 1, receiver=receiver.dup())  # Packets that wait for ARP have a short queue.
            assert shares(measure(priorities["b"], 1000, receiver=receiver))[0] == pytest.approx(0.5, abs=0.1)
    assert there.qdiscs() == []


@pytest.mark.netem
def test_two_agents_that_duplicate_share_one_netem(real):
    faults = Faults(duplicate=1)
    with netem(faults, "a", ["b"], "lo") as priorities:
        with netem(faults, "b", ["a"], "lo"):
            assert real.qdiscs() == ["htb", "netem"]
        assert shares(measure(priorities["b"], 200)) == [0, 0, 1]


@pytest.mark.netem
def test_duplication_beside_another_netem_works_or_is_explained(real):
    faults = Faults(duplicate=1, links=[override("c", delay_ms=1)])
    try:
        with netem(faults, "a", "bc", "lo") as priorities:
            assert shares(measure(priorities["c"], 200)) == [0, 0, 1]
    except NetemError as error:
        assert "no other netem on an interface beside one that duplicates" in str(error)


@pytest.mark.netem
def test_agents_that_come_and_go_at_once_keep_their_classes(real):
    def agent(number):
        for _ in range(2):
            with netem(Faults(delay_ms=1 + number % 2), "a", ["b"], "lo") as priorities:
                rows = real.run("tc qdisc show dev lo").splitlines()
                [row] = [row for row in rows if f"parent 7762:{priorities['b'] & 0xFFFF:x} " in row]
                assert f"delay {1 + number % 2}" in row

    with children(4, agent) as agents:
        for process in agents:
            process.join(60)
        assert [process.exitcode for process in agents] == [0] * 4


@pytest.mark.netem
@pytest.mark.parametrize("alone", [True, False])
def test_what_a_killed_agent_left_is_reclaimed(real, alone):
    def doomed(_):
        with netem(LOSSY, "a", ["b"], "lo"):
            os.kill(os.getpid(), signal.SIGKILL)

    others = [] if alone else ["netem"]
    with netem(Faults() if alone else SLOW, "c", ["a"], "lo"):
        with children(1, doomed) as [process]:
            process.join(60)
            assert process.exitcode == -signal.SIGKILL
        assert real.qdiscs() == ["htb", "netem", *others]
        with netem(LOSSY, "a", ["b"], "lo") as priorities:
            assert real.qdiscs() == ["htb", "netem", *others]
            assert shares(measure(priorities["b"], 1000))[0] == pytest.approx(0.5, abs=0.1)


@pytest.mark.netem
def test_a_real_foreign_root_survives(real):
    real.run("tc qdisc add dev lo root netem delay 1ms")
    assert "already has a root qdisc (netem" in refusal()
    assert real.qdiscs() == ["netem"]
    real.run("tc qdisc del dev lo root")


@pytest.mark.netem
def test_a_ready_made_class_does_not_hide_a_missing_capability(real):
    with netem(LOSSY, "b", ["a"], "lo"):
        assert_refused_without_privilege()


@pytest.mark.namespaces
def test_a_missing_capability_is_named(here):
    assert_refused_without_privilege()
    assert here.qdiscs() == []


def assert_refused_without_privilege():
    def agent(_):
        os.setuid(65534)
        assert "needs the NET_ADMIN capability" in refusal()

    with children(1, agent) as [process]:
        process.join(60)
        assert process.exitcode == 0


@pytest.mark.namespaces
def test_a_kernel_without_netem_is_named(here):
    if kernel_has("netem"):
        pytest.skip("this kernel has netem")
    assert f"this kernel has no {'netem' if kernel_has('htb') else 'htb'}" in refusal()
    assert here.qdiscs() == []


@pytest.mark.namespaces
def test_a_route_by_another_interface_is_refused(there):
    require_route("wire", "10.9.0.2")
    require_route("wire", "::ffff:10.9.0.2")
    require_route("lo", "127.0.0.2")
    with pytest.raises(NetemError, match="leave by wire, so netem on lo would miss them"):
        require_route("lo", "10.9.0.2")
    with pytest.raises(NetemError, match="leave by lo"):  # A machine's own address never reaches the wire.
        require_route("wire", "10.9.0.1")
    with pytest.raises(NetemError, match="unreachable"):
        require_route("wire", "10.8.0.1")
