"""What is said to `tc`, and what is made of its answers, against a fake one."""

import secrets
import socket
from contextlib import ExitStack

import pytest

from support.namespaces import LOSSY, SLOW, override, refusal
from wbnetem import Faults, qdisc, tc
from wbnetem.faults import Impairment
from wbnetem.qdisc import kernel_odds, netem_options
from wbnetem.tc import NetemError, netem, require_route

FIRST, SECOND = 0x77620001, 0x77620002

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


def test_bursts_become_gilberts_model(caplog):
    assert netem_options(Impairment(drop=0.2, burst=5)).endswith(" loss gemodel 5.00000000% 20.00000000%")
    assert netem_options(Impairment(delay_ms=(1, 1), burst=5)).endswith("delay 1000us 0us")
    assert not caplog.text
    netem_options(Impairment(drop=0.2, duplicate=0.1, burst=5))
    assert "duplicates cut bursts short" in caplog.text
    with pytest.raises(NetemError, match="in bursts as short as 1"):
        netem_options(Impairment(drop=0.5, duplicate=0.05, burst=1))
