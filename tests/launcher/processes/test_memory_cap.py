"""Under a real cap on memory, an answer is never lost for the sake of a native library."""

import json
import os
import resource
import signal
import sys
import threading
import time
from functools import partial

import pytest

from support.commands import call, is_running, run, until
from wblaunch.processes.memory_cap import NativeLibrary

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these caps"),
    pytest.mark.usefixtures("here"),
]

AMPLE_KIB = 2**36
LEFT_OUT = "the statistics are left out: there is not enough memory"
DEAD = "from,to,count\na,b,1000\nb,c,1010\nc,d,0\nd,a,990\n"


@pytest.fixture
def ample_cap():
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (AMPLE_KIB * 1024, before[1]))
    yield
    resource.setrlimit(resource.RLIMIT_AS, before)


def capped(kib, kind=resource.RLIMIT_AS):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (kib * 1024,) * 2)}


def results(cap, *arguments):
    done = call("wblaunch", *arguments, "--json", **cap)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_without_a_cap_a_call_stays_in_this_process():
    assert NativeLibrary(pytest.fail).call(os.getpid) == os.getpid()


def test_a_helper_serves_many_calls_and_one_that_dies_is_replaced(ample_cap):
    library = NativeLibrary(int, ValueError)
    first = library.call(os.getpid)
    with pytest.raises(ValueError, match="invalid literal"):
        library.call(int, "x")
    assert library.call(os.getpid) == first != os.getpid()
    with pytest.raises(MemoryError):
        library.call(os._exit, 1)
    second = library.call(os.getpid)
    assert second != first
    threading.Timer(0.2, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        library.call(time.sleep, 100)
    assert not is_running(first) and not is_running(second)


@pytest.mark.slow
def test_a_library_that_is_stuck_in_c_is_given_up_once_and_for_all(ample_cap, monkeypatch):
    library = NativeLibrary(partial(sum, range(10**15)))
    for _ in range(2):
        with pytest.raises(MemoryError):
            library.call(int)
        monkeypatch.setattr("wblaunch.processes.memory_cap.spawn", pytest.fail)


@pytest.mark.slow
def test_a_library_that_is_only_slow_to_load_is_waited_for(ample_cap):
    busy = "import time\nwhile time.process_time() < 4: pass"
    assert NativeLibrary(partial(exec, busy)).call(int, "7") == 7


@pytest.mark.slow
def test_a_helper_ends_with_its_launcher():
    code = "import os, wblaunch.processes.memory_cap as m; print(m.NativeLibrary(int).call(os.getpid))"
    helper = int(run([sys.executable, "-c", code], **capped(AMPLE_KIB)).stdout)
    until(lambda: not is_running(helper))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "kib"),
    [(resource.RLIMIT_AS, kib) for kib in (100_000, 130_000, 190_000, 256_000)]
    + [(resource.RLIMIT_DATA, kib) for kib in (90_000, 130_000)],
)
def test_the_flows_are_found_at_any_cap(here, kind, kib):
    """OpenBLAS exits at the lowest, and at others hangs as it loads, or in the factorisation."""
    (here / "dead.csv").write_text(DEAD)
    (result,) = results(capped(kib, kind), "simulate", "dead.csv", "--out", "out")
    assert [flow["flow"] for flow in result["flows"]] == [3] * 4
    assert result["warnings"] == ([] if result["statistics"] else [LEFT_OUT])
    assert json.loads((here / "out/result.json").read_text()) == result


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "simulate", "check"])
def test_each_command_says_what_it_left_out_and_with_room_leaves_out_nothing(here, command):
    header, *rows = DEAD.splitlines()
    (here / "day.csv").write_text(
        "\n".join([f"hour,{header}", *(f"{h},{row}" for h in "12" for row in rows)])
    )
    arguments = command, "day.csv", "--by", "hour", "--exclude-suspects"
    assert [
        (each["flows"][0]["flow"], each["warnings"]) for each in results(capped(150_000), *arguments)
    ] == [
        (3, ["no count was tested or excluded: there is not enough memory"]),
    ] * 2
    roomy, free = (
        [each["statistics"] for each in results(cap, *arguments)] for cap in (capped(AMPLE_KIB), {})
    )
    assert roomy == free and free[1]["excluded"] == [2]


@pytest.mark.slow
@pytest.mark.parametrize("kib", [80_000, 100_000, 256_000])
def test_the_least_cost_is_found_whether_or_not_there_is_room_for_or_tools(here, kib):
    (here / "net.csv").write_text("from,to,lower,upper,cost\na,b,2,5,3\nb,a,0,9,1\n")
    assert results(capped(kib), "check", "net.csv")[0]["cost"] == 8


@pytest.mark.slow
def test_python_keeps_its_answer_and_its_memory(here):
    (here / "dead.csv").write_text(DEAD)
    code = "import sys, wblaunch; print(wblaunch.balance('dead.csv').result.warnings, 'numpy' in sys.modules)"
    assert run([sys.executable, "-c", code], **capped(190_000)).stdout == f"{[LEFT_OUT]} False\n"
