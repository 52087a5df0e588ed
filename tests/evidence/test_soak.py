import math

import pytest
from typer.testing import CliRunner

from evidence import soak
from evidence.__main__ import app
from evidence.violation import Violation
from wbagent.errors import InputError


def run(command):
    return CliRunner().invoke(app, command.split())


def test_ranges_of_seeds_add_up():
    def counted(seeds):
        counts = soak.soak({"small": 1, "dense": 1}, seeds, math.inf, workers=1)
        assert not any(count.failures for count in counts.values())
        return [figure for count in counts.values() for figure in (count.schedules, count.undecided)]

    assert [*map(sum, zip(counted(range(7)), counted(range(7, 22)), strict=True))] == counted(range(22))


def test_a_failure_is_counted_and_its_command_replays_it(monkeypatch):
    def play(seed):
        if seed == 12:
            raise Violation("verdict", "planted")
        return False

    monkeypatch.setitem(soak.KINDS, "small", soak.Kind("plain", 1, play))
    done = run("soak --seeds 10:15 --weight small=1 --workers 1")
    assert (done.exit_code, "| small | 5 | 1 | 0 | 0 |" in done.output) == (1, True)
    assert "Seeds 10:15" in done.output
    assert str(run(done.output.partition("python -m evidence")[2]).exception) == "planted"


@pytest.mark.parametrize(
    "command",
    ["soak --seeds x", "soak --weight no=1", "soak --weight live=0", "replay pair 999:drop", "replay live"],
)
def test_bad_input_is_named(command):
    assert isinstance(run(command).exception, InputError)


@pytest.mark.slow
@pytest.mark.parametrize("kind", soak.KINDS)
def test_a_few_seeds_of_each_kind(kind):
    count = soak.soak({kind: 1}, range(5), math.inf, workers=1)[kind]
    assert (count.schedules, count.failures) == (5, [])
