"""Small networks with known answers, from their files to the agents' flows."""

import csv
import json
import math
from fractions import Fraction

import pytest
from typer.testing import CliRunner

from support.networks import ROOT, config
from wbagent import Network
from wbagent.files.netfile import amend
from wblaunch import balance
from wblaunch.cli import app

pytestmark = pytest.mark.usefixtures("here")


def simulate(here, table, *options):
    (here / "net.csv").write_text(table.replace(" ", "\n"))
    done = CliRunner().invoke(app, ["simulate", "net.csv", "--json", *options], catch_exceptions=False)
    return done.exit_code, [json.loads(line) for line in done.stdout.splitlines()], done.stderr


def flows(result):
    return [flow["flow"] for flow in result["flows"]]


@pytest.mark.parametrize("drop", ["0", "0.6"])
def test_the_heat_exchanger_with_bypass(here, drop):
    """From Narasimhan and Jordache, Data Reconciliation and Gross Error Detection, in hundredths."""
    table = (
        "from,to,count,sigma outside,split,10191,1 split,exchanger,6445,1 split,valve,3465,1 "
        "exchanger,mix,6420,1 valve,mix,3644,1 mix,outside,9888,1"
    )
    status, (result,), _ = simulate(here, table, "--open", "outside", "--drop", drop)
    assert flows(result) == [10022, 6450, 3572, 6450, 3572, 10022]
    assert (status, result["decided_by"], result["optimal"], result["gap"]) == (0, "agents", True, 0)
    assert result["cost"] == 169**2 + 5**2 + 107**2 + 30**2 + 72**2 + 134**2


@pytest.mark.parametrize(("fit", "flow"), [("squares", 989), ("absolute", 1000)])
def test_counts_alone(here, fit, flow):
    _, (result,), words = simulate(here, "from,to,count A,B,1000 B,C,940 C,A,1030", "--fit", fit)
    assert flows(result) == [flow] * 3
    assert "The counts agree within their errors: chi-square 4.31 on 2 degrees" in words


def test_counts_that_balance_are_left_alone(here):
    table = "from,to,lower,upper,count A,B,900,1100,1000 B,C,900,1100,1000 C,A,900,1100,1000"
    _, (result,), _ = simulate(here, table)
    assert (flows(result), result["cost"], result["optimal"]) == ([1000] * 3, 0, True)


def test_a_corridor_needs_open_ends(here):
    table = "from,to,lower,upper west,J,950,1050 J,east,570,630 J,ramp,,"
    status, _, words = simulate(here, table)
    assert (status, "--open-ends" in words) == (3, True)
    status, (result,), _ = simulate(here, table, "--open-ends")
    entry, east, ramp = flows(result)
    assert (status, entry) == (0, east + ramp)
    assert 320 <= ramp <= 480


def test_two_intervals_are_not_one_network(here):
    table = (
        "interval,from,to,lower,upper 08:00,A,B,100,110 08:00,B,A,200,210 08:15,A,B,200,210 08:15,B,A,100,110"
    )
    assert "--by interval" in simulate(here, table)[2]
    status, results, _ = simulate(here, table, "--by", "interval")
    assert status == 3
    assert [(each["interval"], each["cut"]["shortfall"]) for each in results] == [
        ("08:00", 90),
        ("08:15", 90),
    ]


def test_the_road_in_the_manual(here):
    balance(config("counts"), simulate=True, drop=0.3, out="road")
    page = (ROOT / "docs/best-answer.md").read_text("utf-8").replace(",", "").replace("+", "")
    rows = list(csv.DictReader((here / "road/flows.csv").read_text().splitlines()))
    assert len(rows) == 5
    for row in rows:
        assert " ".join("| {name} | {count} | {flow} | {change} |".format(**row).split()) in page


@pytest.mark.parametrize(
    ("seed", "readings"),
    [(0, [20, 7, 13, 42, 5]), (1, [0, 0, 0, 0, 10**6]), (2, [3, 3, 3, 3, 4]), (3, [-40, 7, 0, -1, 12])],
)
def test_agents_under_loss_each_end_next_to_the_average(seed, readings):
    recipe = config("average").model_dump()
    for node, reading in zip(recipe["nodes"], readings, strict=False):
        node["supply"] = reading
    for edge in recipe["edges"][5:]:
        edge["lower"] = min(0, *readings)
    run = balance(amend(Network.model_validate(recipe), faults={"seed": seed}), simulate=True)
    kept, average = [flow.flow for flow in run.flows[5:]], Fraction(sum(readings), 5)
    assert (run.result.optimal, sum(kept)) == (True, sum(readings))
    assert set(kept) <= {math.floor(average), math.ceil(average)}
    assert run.result.dropped > run.result.packets / 3
