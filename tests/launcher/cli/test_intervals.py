import csv
import json
import signal

import pytest
from typer.testing import CliRunner

from support.commands import call
from wbagent import InputError
from wblaunch import load_run, runner
from wblaunch.cli import app

BOUNDS = """day,from,to,lower,upper
Mon,a,b,2,2
Mon,b,a,0,9
../mon,a,b,5,5
../mon,b,a,0,4
=1,a,b,3,3
=1,b,a,0,9
"""
COUNTS = "day,from,to,count,sigma\nMon,a,b,10,1\nMon,b,a,20,2\nTue,a,b,7,1\nTue,b,a,12,2\n"


@pytest.fixture
def wblaunch(here):
    (here / "bounds.csv").write_text(BOUNDS)
    (here / "counts.csv").write_text(COUNTS)
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False)


def lines(done, *keys):
    return [tuple(map(json.loads(line).get, keys)) for line in done.stdout.splitlines()]


@pytest.mark.parametrize("command", ["simulate", "check"])
def test_each_interval_gets_a_line_and_the_worst_gives_the_status(wblaunch, command):
    done = wblaunch(f"{command} bounds.csv --by day --json")
    assert lines(done, "interval", "outcome") == [
        ("Mon", "balanced"),
        ("../mon", "infeasible"),
        ("=1", "balanced"),
    ]
    assert done.exit_code == 3
    assert "3 intervals: 2 balanced, 1 infeasible." in done.stderr


def test_the_folder_has_one_table_and_a_run_for_each(wblaunch, here):
    wblaunch("simulate bounds.csv --by day --out run")
    rows = list(csv.DictReader((here / "run/flows.csv").read_text().splitlines()))
    assert [(row["day"], row["flow"]) for row in rows[::2]] == [("Mon", "2"), ("../mon", "5"), ("'=1", "3")]
    outcomes = {path.name: load_run(path).outcome for path in (here / "run").iterdir() if path.is_dir()}
    assert outcomes == {"1-mon": "balanced", "2-mon": "infeasible", "3-1": "balanced"}
    for flows in ("run", "run/flows.csv"):
        checked = wblaunch(f"check bounds.csv --by day --flows {flows} --json")
        assert lines(checked, "outcome") == [("balanced",), ("undecided",), ("balanced",)]
    with pytest.raises(InputError, match="a run for each interval"):
        load_run(here / "run")
    with pytest.raises(InputError, match=r"already holds flows\.csv"):
        wblaunch("simulate bounds.csv --by day --out run")


@pytest.mark.parametrize("command", ["simulate", "check"])
@pytest.mark.parametrize(("fit", "costs"), [("squares", [(20,), (5,)]), ("absolute", [(5,), (2.5,)])])
def test_each_interval_ends_at_its_own_least_cost(wblaunch, command, fit, costs):
    assert lines(wblaunch(f"{command} counts.csv --by day --fit {fit} --json"), "cost") == costs


@pytest.mark.parametrize("column", ["day", "flow"])
def test_each_interval_is_checked_against_its_own_rows_of_one_table(wblaunch, here, column):
    (here / "counts.csv").write_text(COUNTS.replace("day", column))
    (here / "f.csv").write_text(f"{column},from,to,flow\nTue,a,b,8\nMon,b,a,10\nTue,b,a,8\nMon,a,b,10\n")
    done = wblaunch(f"check counts.csv --by {column} --flows f.csv --json")
    assert lines(done, "interval", "cost", "optimal") == [("Mon", 25, False), ("Tue", 5, True)]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("from,to,flow\na,b,1\n", "line 1: there is no column named 'day'"),
        ("day,from,to,flow\nMon,a,b,1\n", "no flows for 'Tue' in column 'day'"),
        ("day,from,to,flow\nMon,a,b,1\nTue,a,b,1\n", "interval 'Mon': there is no flow for edges"),
        ('{"flows": []}', "expected a table"),
    ],
)
def test_a_table_that_lacks_an_interval_is_refused(wblaunch, here, table, message):
    (here / "f.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        wblaunch("check counts.csv --by day --flows f.csv")


def test_an_option_that_would_help_is_suggested_once(wblaunch, here):
    (here / "road.csv").write_text("day,from,to,lower\nMon,a,b,3\nTue,a,b,4\n")
    assert wblaunch("check road.csv --by day").stdout.count("--open-ends") == 1


def test_ctrl_c_keeps_what_is_done_and_begins_no_more(wblaunch, here, monkeypatch):
    judge = runner.judge
    monkeypatch.setattr(runner, "judge", lambda *given: signal.raise_signal(signal.SIGINT) or judge(*given))
    done = wblaunch("simulate bounds.csv --by day --out run")
    assert (done.exit_code, "1 balanced, 2 not begun" in done.stdout) == (4, True)
    assert len((here / "run/flows.csv").read_text().splitlines()) == 3


@pytest.mark.slow
def test_real_agents_run_each_interval_and_each_gets_a_report(wblaunch, here):
    assert lines(call("wblaunch", "run", "counts.csv", "--by", "day", "--json"), "cost") == [(20,), (5,)]
    assert call("wblaunch", "report", "--out", "week.html").returncode == 0
    assert sorted(path.name for path in here.glob("*.html")) == ["week-1-mon.html", "week-2-tue.html"]
