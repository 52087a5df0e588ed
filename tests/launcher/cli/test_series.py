"""What many intervals leave behind: the findings, the totals and the progress on the way."""

import csv
import io
import json
import signal
import sys
from decimal import Decimal
from pathlib import Path

import pytest
from typer.testing import CliRunner

from wbagent import InputError
from wbagent.store import disk
from wblaunch import ReadOptions, load_run, reconcile, runner
from wblaunch.cli import app, intervals, output
from wblaunch.formats import Intervals

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WEEK = Path(__file__).parents[3] / "configs/week"
OF_WEEK = f"{WEEK}/network.csv --nodes {WEEK}/nodes.csv --open-ends --counts"
FOUND = [("meter", "M6", "2026-03-04 00:00", ""), ("leak", "z3", "2026-03-06 00:00", "")]
FILES = ["findings.csv", "flows.csv", "intervals.json", "totals.csv"]
DAYS = """time,from,to,name,count,sigma,upper
2026-05-02 00:00,in,n,=A,12,1,
2026-05-02 00:00,n,out,B,,,
2026-05-01 22:00,in,n,=A,10,1,
2026-05-01 22:00,n,out,B,14,1,
2026-05-01 23:00,in,n,=A,,,
2026-05-01 23:00,n,out,B,,,
"""


@pytest.fixture
def wblaunch(here):
    (here / "days.csv").write_text(DAYS)
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False)


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def found(folder):
    return [(row["kind"], row["name"], row["since"], row["until"]) for row in table(f"{folder}/findings.csv")]


def test_the_week_ends_with_its_two_findings_and_python_gets_the_same(wblaunch, here):
    done = wblaunch(f"check {OF_WEEK} {WEEK}/readings.csv --out week")
    assert (done.exit_code, found("week")) == (0, FOUND)
    assert [float(row["size"]) for row in table("week/findings.csv")] == pytest.approx([0.04, 12], rel=0.05)
    *_, count, _, heading, first, second = done.stdout.splitlines()
    assert (count, heading, "Suspect in" in done.stdout) == (
        "168 intervals: 168 balanced.",
        "Findings:",
        False,
    )
    assert first.startswith("  1. M6 reads 4.1% high since 2026-03-04 00:00") and "z3 leaks 11." in second
    flows = [row for row in table("week/flows.csv") if row["name"] == "M6" and "03-05" in row["time"]]
    [total] = [
        row for row in table("week/totals.csv") if (row["period"], row["name"]) == ("2026-03-05", "M6")
    ]
    assert all(Decimal(total[key]) == sum(Decimal(row[key]) for row in flows) for key in ("count", "flow"))
    options = ReadOptions(nodes=WEEK / "nodes.csv", counts=WEEK / "readings.csv", open_ends=True)
    series = reconcile(WEEK / "network.csv", options)
    for rows, name in ((series.findings, "findings"), (series.totals, "totals")):
        as_text = [{key: "" if cell is None else str(cell) for key, cell in row.items()} for row in rows]
        assert as_text == table(f"week/{name}.csv")


def test_the_newest_row_may_come_first_and_excluding_suspects_hides_no_finding(wblaunch, here):
    header, *rows = (WEEK / "readings.csv").read_text().splitlines()
    (here / "down.csv").write_text("\n".join([header, *rows[::-1]]))
    wblaunch(f"check {OF_WEEK} down.csv --exclude-suspects --out down")
    assert found("down") == FOUND


@pytest.mark.parametrize("command", ["check", "simulate --no-folders"])
def test_totals_hold_what_is_known_and_say_of_how_many_intervals(wblaunch, here, command):
    wblaunch(f"{command} days.csv --by time --open-ends --out out")
    assert sorted(path.name for path in (here / "out").iterdir()) == FILES
    assert (here / "out/totals.csv").read_text().splitlines() == [
        "period,from,to,name,count,flow,intervals,counted",
        "2026-05-01,in,n,'=A,10,12,1,1",
        "2026-05-01,n,out,B,14,12,1,1",
        "2026-05-02,in,n,'=A,12,12,1,1",
        "2026-05-02,n,out,B,,12,1,0",
        "all,in,n,'=A,22,24,2,2",
        "all,n,out,B,14,24,2,1",
    ]
    assert wblaunch("check days.csv --by time --open-ends --flows out").exit_code == 0


def test_ctrl_c_keeps_what_is_done_with_its_findings_and_reads_no_further(wblaunch, here, monkeypatch):
    made, make, check = [], Intervals.__getitem__, runner.check

    def pressed_in_the_97th(*given):
        if len(made) == 97:
            signal.raise_signal(signal.SIGINT)
        return check(*given)

    monkeypatch.setattr(Intervals, "__getitem__", lambda *given: made.append(given[1]) or make(*given))
    monkeypatch.setattr(runner, "check", pressed_in_the_97th)
    done = wblaunch(f"check {OF_WEEK} {WEEK}/readings.csv --out week")
    assert (done.exit_code, len(made), found("week")) == (4, 97, FOUND[:1])
    assert "96 balanced, 72 not begun" in done.stdout and "M6 reads" in done.stdout
    assert len(table("week/flows.csv")) == 96 * 21 and table("week/totals.csv")[-3]["intervals"] == "96"


def test_ends_that_were_left_closed_get_a_question_and_no_finding(wblaunch, here):
    (here / "day.csv").write_text("\n".join((WEEK / "readings.csv").read_text().splitlines()[:7]))
    words = wblaunch(f"check {OF_WEEK.replace('--open-ends', '')} day.csv").stdout
    assert "add --open-ends" in words and "looked for: no flow can pass source" in words
    assert "Findings" not in words


def test_a_log_is_told_the_time_left_now_and_then(wblaunch, monkeypatch):
    assert "intervals done" not in wblaunch("check days.csv --by time --open-ends").stderr
    monkeypatch.setattr(intervals, "_REMIND_S", 0)
    done = wblaunch("check days.csv --by time --open-ends --json")
    assert "2 of 3 intervals done; about 0:00:0" in done.stderr
    assert len(list(map(json.loads, done.stdout.splitlines()))) == 3


def test_a_terminal_has_one_line_of_progress_that_makes_way_for_the_results(here, monkeypatch):
    (here / "days.csv").write_text(DAYS)
    screen = io.StringIO()
    screen.isatty = lambda: True
    for stream in ("stdout", "stderr"):
        monkeypatch.setattr(sys, stream, screen)
    monkeypatch.setattr(output, "_REDRAW_S", 0)
    app(["simulate", "days.csv", "--by", "time", "--open-ends"], standalone_mode=False)
    assert "\r1 of 3 intervals done; about" in screen.getvalue()
    assert not any("done" in line.rpartition("\r")[2] for line in screen.getvalue().split("\n"))


def test_a_table_that_cannot_be_written_loses_no_other(here, monkeypatch):
    def replace(path, data, real=disk.replace):
        if path.name == "totals.csv":
            raise OSError(28, "No space left on device", str(path))
        real(path, data)

    (here / "days.csv").write_text(DAYS)
    monkeypatch.setattr(disk, "replace", replace)
    with pytest.raises(OSError, match=r"totals\.csv") as raised:
        reconcile("days.csv", ReadOptions(open_ends=True), by="time", mode="simulate", out="out")
    assert (
        len(raised.value.run.totals) == 6
        and sorted(path.name for path in (here / "out").iterdir()) == FILES[:3]
    )


def test_the_check_of_one_network_is_kept_as_a_run(wblaunch, here):
    (here / "net.csv").write_text("from,to,count\na,b,10\nb,a,14\n")
    wblaunch("check net.csv --out out")
    assert [flow.flow for flow in load_run("out").flows] == [12, 12]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate days.csv --no-folders", "--no-folders applies only with --by or --counts"),
        ("simulate days.csv --by time --no-folders --trace", "--trace writes to each interval's folder"),
        ("check days.csv --by time --out .", r"already holds totals\.csv"),
    ],
)
def test_an_option_that_cannot_be_followed_is_refused(wblaunch, here, line, message):
    (here / "totals.csv").write_text("mine")
    with pytest.raises(InputError, match=message):
        wblaunch(line)
    assert sorted(path.name for path in here.iterdir()) == ["days.csv", "totals.csv"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "there are no intervals"),
        ({"by": "time", "mode": "fast"}, "mode: expected one of"),
        ({"by": "when"}, "by names 'when'"),
    ],
)
def test_python_is_told_in_its_own_terms(wblaunch, given, message):
    with pytest.raises(InputError, match=message):
        reconcile("days.csv", **given)
