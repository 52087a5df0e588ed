"""Real netem: first against a fake `tc`, then measured in network namespaces of the tests' own."""

import multiprocessing
import os
import secrets
import signal
import socket
import statistics
import struct
import time
from collections import Counter
from contextlib import ExitStack, contextmanager

import pytest

from support.namespaces import connect, kernel_has, new_namespace, require_namespaces, require_netem
from wbnetem import Faults, qdisc, tc
from wbnetem.faults import Impairment
from wbnetem.qdisc import kernel_odds, netem_options
from wbnetem.tc import NetemError, netem, require_route

FIRST, SECOND = 0x77620001, 0x77620002
LOSSY = Faults(drop=0.5)
SLOW = Faults(delay_ms=100)

# Keeps the root and each class as a file, and refuses the commands that match the pattern in `refuse`.
FAKE_TC = """#!/bin/sh
PATH=/usr/bin:/bin
cd "${0%/*}"
echo "$*" >>commands
if [ -e refuse ]; then
    case "$*" in $(cat refuse)) cat complaint >&2; exit 2;; esac
fi
case "$1 $2 $5" in
    "qdisc show ") cat root 2>/dev/null || echo "qdisc noqueue 0: root refcnt 2";;
    "class show ") cat class-* 2>/dev/null || true;;
    "qdisc add root") [ ! -e root ] && echo "qdisc $8 $7 root refcnt 2" >root;;
    "qdisc del root") rm root && rm -f class-*;;
    "class add parent") [ -e root ] && [ ! -e "class-$8" ] && echo "class htb $8 root" >"class-$8";;
    "class del classid") rm "class-$6";;
    "qdisc add parent") [ -e "class-$6" ];;
    *) exit 1;;
esac
"""


class FakeTc:
    def __init__(self, folder):
        self.folder = folder
        self.install("tc", FAKE_TC)
        (folder / "commands").touch()

    def install(self, tool, script):
        (self.folder / tool).write_text(script)
        (self.folder / tool).chmod(0o755)

    def refuse(self, pattern, complaint):
        (self.folder / "refuse").write_text(pattern)
        (self.folder / "complaint").write_text(complaint)

    def commands(self):
        return (self.folder / "commands").read_text().splitlines()

    def changes(self):
        return [command for command in self.commands() if " show " not in command]

    def installed(self):
        return sorted(path.name for pattern in ("root", "class-*") for path in self.folder.glob(pattern))


@pytest.fixture
def fake(tmp_path, monkeypatch):
    if not hasattr(socket, "SO_PRIORITY"):
        pytest.skip("netem needs Linux")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(qdisc, "_SYSTEM_FOLDERS", ())  # The real `tc` is out of reach.
    monkeypatch.setattr(tc, "_SOCKET_PREFIX", f"test{secrets.token_hex(8)}")
    monkeypatch.setattr(tc, "_require_priority", lambda: None)
    return FakeTc(tmp_path)


def refusal(faults=LOSSY, interface="lo"):
    with pytest.raises(NetemError) as caught, netem(faults, "a", ["b", "c"], interface):
        pytest.fail("the agent would have run")
    assert "Leave out `--netem` to use the shim" in str(caught.value)
    return str(caught.value)


def override(receiver, **settings):
    return {"from": "a", "to": receiver, **settings}


@pytest.mark.parametrize(
    ("impairment", "options"),
    [
        (Impairment(delay_ms=(10, 50)), "delay 30000us 20000us"),
        (Impairment(delay_ms=(0.25, 0.25)), "delay 250us 0us"),
        (Impairment(drop=0.8), "loss random 80.00000000%"),
        (Impairment(drop=1e-7), "loss random 0.00001000%"),
        (Impairment(duplicate=1), "duplicate 100.00000000%"),
    ],
)
def test_an_impairment_becomes_netem_options(impairment, options):
    assert netem_options(impairment) == f"limit 10000000 {options}"


@pytest.mark.parametrize(("drop", "duplicate"), [(0.01, 0.5), (0.1, 0.3), (0.3, 0.1), (0.8, 0.005)])
def test_the_kernels_odds_have_the_shims_outcome(drop, duplicate, caplog):
    loss, copy = kernel_odds(drop, duplicate)
    assert loss * (1 - copy) == pytest.approx(drop)
    assert copy * (1 - loss) ** 2 == pytest.approx((1 - drop) * duplicate)
    assert not caplog.text


def test_duplication_out_of_reach_keeps_the_loss_and_warns(caplog):
    loss, copy = kernel_odds(0.5, 0.2)
    assert loss * (1 - copy) == pytest.approx(0.5)
    assert "can duplicate only 0.057 of the packets that arrive, not 0.2" in caplog.text


def test_a_spread_that_the_kernel_draws_unevenly_warns(caplog):
    netem_options(Impairment(delay_ms=(5000, 6000)))
    assert not caplog.text
    netem_options(Impairment(delay_ms=(0, 3000)))
    assert "unevenly, with a mean of 1243 ms" in caplog.text


def test_each_distinct_impairment_gets_one_class(fake):
    faults = Faults(drop=0.5, links=[override("c", delay_ms=5), override("d", drop=0)])
    with netem(faults, "a", iter(["b", "c", "d", "e; f"]), "lo") as priorities:
        assert priorities == {"b": FIRST, "c": SECOND, "d": 0, "e; f": FIRST}
    unshaped = "htb rate 100gbit burst 16mb cburst 16mb quantum 65536"
    assert fake.changes() == [
        "qdisc add dev lo root handle 7762: htb direct_qlen 10000000",
        f"class add dev lo parent 7762: classid 7762:1 {unshaped}",
        "qdisc add dev lo parent 7762:1 netem limit 10000000 loss random 50.00000000%",
        f"class add dev lo parent 7762: classid 7762:2 {unshaped}",
        "qdisc add dev lo parent 7762:2 netem limit 10000000 delay 5000us 0us loss random 50.00000000%",
        "qdisc del dev lo root handle 7762:",
    ]


def test_no_faults_install_nothing(fake):
    with netem(Faults(), "a", ["b"], "lo") as priorities:
        assert priorities == {"b": 0}
    assert fake.changes() == []


def test_agents_share_a_class_until_the_last_leaves(fake):
    with ExitStack() as first:
        shared = first.enter_context(netem(LOSSY, "a", ["c"], "lo"))
        with netem(SLOW, "d", ["c"], "lo"):
            assert fake.installed() == ["class-7762:1", "class-7762:2", "root"]
        with netem(LOSSY, "b", ["c"], "lo") as priorities:
            first.close()
            assert priorities == shared
            assert fake.installed() == ["class-7762:1", "root"]
    assert fake.installed() == []


def test_class_ids_are_hexadecimal(fake):
    faults = Faults(links=[override(str(number), delay_ms=number) for number in range(1, 18)])
    with netem(faults, "a", map(str, range(1, 18)), "lo") as priorities, netem(LOSSY, "b", ["a"], "lo"):
        assert priorities["17"] == 0x77620011
        assert {"class-7762:a", "class-7762:11", "class-7762:12"} < set(fake.installed())


def test_an_error_in_the_run_removes_the_qdiscs(fake):
    with pytest.raises(KeyboardInterrupt), netem(LOSSY, "a", ["b"], "lo"):
        raise KeyboardInterrupt
    assert fake.installed() == []


@pytest.mark.parametrize(
    ("pattern", "complaint", "reason"),
    [
        ("* add *", "RTNETLINK answers: Operation not permitted", "needs the NET_ADMIN capability"),
        ("* netem *", "Error: Specified qdisc kind is unknown.", "this kernel has no netem"),
        ("* netem *", "RTNETLINK answers: No such file or directory", "this kernel has no netem"),
        ("* htb *", "Error: Specified qdisc kind is unknown.", "this kernel has no htb"),
        ("*:2 netem *", "Error: netem: cannot mix duplicating netems with other netems", "the same faults"),
        ("class add *:2 *", "Error: something\nnew.\n", "failed: Error: something new. Leave"),
    ],
)
def test_a_refusal_is_explained_and_leaves_nothing(fake, pattern, complaint, reason):
    fake.refuse(pattern, complaint)
    assert reason in refusal(Faults(drop=0.5, links=[override("c", delay_ms=5)]))
    assert fake.installed() == []


def test_a_refusal_spares_other_agents(fake):
    with netem(SLOW, "b", ["a"], "lo"):
        fake.refuse("* netem *", "Error: no.")
        refusal()
        assert fake.installed() == ["class-7762:1", "root"]


def test_a_missing_tc_is_named(fake):
    (fake.folder / "tc").unlink()
    assert "`tc` is not installed" in refusal()


def test_tc_is_found_off_the_path(fake, monkeypatch):
    monkeypatch.setenv("PATH", str(fake.folder / "elsewhere"))
    monkeypatch.setattr(qdisc, "_SYSTEM_FOLDERS", (str(fake.folder),))
    with netem(LOSSY, "a", ["b"], "lo"):
        assert fake.installed()


@pytest.mark.parametrize("interface", ["", "lo root", "-batch", "lo\n", "../lo", "x" * 16, "absent0"])
def test_a_bad_interface_never_reaches_tc(fake, interface):
    assert "interface" in refusal(interface=interface)
    assert fake.commands() == []


def test_a_spread_that_the_kernel_would_narrow_is_refused(fake):
    assert "more than 4294 ms" in refusal(Faults(delay_ms=[0, 5000]))


@pytest.mark.parametrize("root", ["netem 8001:", "htb 1:", "tbf 7762:"])
def test_a_foreign_root_is_left_alone(fake, root):
    (fake.folder / "root").write_text(f"qdisc {root} root refcnt 2\n")
    assert f"already has a root qdisc ({root})" in refusal()
    assert fake.changes() == []


def test_the_wait_for_the_lock_is_bounded(fake, monkeypatch):
    monkeypatch.setattr(tc, "_LOCK_TIMEOUT_S", 0.05)
    with tc._Tree("lo")._lock():
        assert "kept lo locked" in refusal()
    assert fake.commands() == []


def test_a_failed_removal_says_how_to_finish_it(fake, caplog):
    with netem(LOSSY, "a", ["b"], "lo"):
        fake.refuse("qdisc del *", "Error: no.")
    assert "`tc qdisc del dev lo root` removes it" in caplog.text


def test_a_removal_by_someone_else_is_reported(fake, caplog):
    with netem(LOSSY, "a", ["b"], "lo"):
        qdisc.run("tc", "qdisc del dev lo root")
    assert "removed from lo while this agent was using it" in caplog.text


@pytest.mark.parametrize("ip", ["node-b", "127.0.0.1 oif lo", "::1%lo from ::2"])
def test_only_an_address_reaches_ip(fake, ip):
    fake.install("ip", "#!/bin/sh\necho local 127.0.0.1 dev lo\n")
    require_route("lo", "127.0.0.1")
    with pytest.raises(NetemError, match=r"is not (an IP address|the name of a network interface)"):
        require_route("lo", ip)


# From here on the kernel is real. Every margin is at least six standard deviations wide.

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
