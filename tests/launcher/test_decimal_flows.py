"""Runs whose resolution is not 1, from the input to every output."""

import csv
import json
import random
from decimal import Decimal
from fractions import Fraction

import pytest

from support.commands import call, processes, result_of
from support.least_squares import dense
from support.networks import ROOT, addressed, config, network, saved
from support.priced import priced
from support.releases import SECOND, Release
from wbagent import InputError, Network
from wbagent.files.netfile import amend
from wblaunch import ReadOptions, averaging_matrix, balance, load_run
from wblaunch.deploy.collect import collect, gather
from wblaunch.runs.flowfile import read_flows
from wblaunch.verify.check import check, check_flows
from wblaunch.wording import summary

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SAMPLES = ROOT / "tests/samples/measurements"
OPEN_ENDS = ReadOptions(open_ends=True)
SEPARATOR = priced(
    ("well", "sep", {"count": "0.42", "sigma": "0.01"}),
    ("sep", "flare", {"count": "0.15", "sigma": "0.005"}),
    ("sep", "tank", {"count": "0.25", "sigma": "0.005"}),
    opened=("well", "flare", "tank"),
)


def texts(run):
    return [str(each.flow) for each in run.flows]


@pytest.mark.parametrize(
    ("name", "read", "expected", "whole"),
    [
        ("decimals", OPEN_ENDS, "0.4067 0.1533 0.2533", "0 0 0"),
        ("decimal-bounds", OPEN_ENDS, "10.5 10.5", None),
        ("bypass", ReadOptions(open="outside"), "100.22 64.5 35.72 64.5 35.72 100.22", "100 64 36 64 36 100"),
    ],
)
def test_tables_of_decimals_get_the_least_squares_flows(name, read, expected, whole):
    run = balance(SAMPLES / f"{name}.csv", simulate=True, read=read)
    assert ([round(each.flow, 4) for each in run.flows], run.result.optimal) == (
        [*map(Decimal, expected.split())],
        True,
    )
    run = balance(SAMPLES / f"{name}.csv", simulate=True, read=read, resolution=1)
    assert " ".join(texts(run)) == whole if whole else run.outcome == "infeasible"


def measured_network(seed, nodes, edges):
    """With open nodes, unmeasured edges, fixed flows and default sigmas. No other bound is near."""
    rng = random.Random(seed)
    names = [f"n{number}" for number in range(nodes)]
    supplies, rows = dict.fromkeys(names, 0), []
    for _ in range(edges):
        (tail, head), flow = rng.sample(names, 2), Decimal(rng.randint(-500, 2000)) / 100
        supplies[tail] += flow
        supplies[head] -= flow
        keys = {"lower": flow, "upper": flow} if rng.random() < 0.1 else {"lower": -1000}
        if rng.random() < 0.75 or not rows:
            sigma = rng.choice([None, round(rng.uniform(0.02, 2), 3), round(rng.uniform(0.02, 2), 3)])
            keys |= {"count": round(float(flow) + rng.gauss(0, sigma or 1), 7), "sigma": sigma}
        rows.append((tail, head, keys))
    opened = rng.sample(names, rng.randrange(3))
    return priced(*rows, opened=opened, supplies=supplies | dict.fromkeys(opened, 0), resolution="0.00001")


@pytest.mark.parametrize(
    ("seeds", "nodes"), [(range(4), 5), pytest.param(range(6, 26), 10, marks=pytest.mark.slow)]
)
def test_flows_at_a_fine_resolution_are_those_of_dense_least_squares(seeds, nodes):
    compared = 0
    for seed in seeds:
        net = amend(measured_network(seed, nodes, 2 * nodes), faults={"drop": 0.2 * (seed % 2), "seed": seed})
        result, expected = balance(net, simulate=True).result, dense(net)
        assert (result.optimal, result.cost) == (True, pytest.approx(expected.chi_square, abs=1e-5)), seed
        for found, flow in zip(result.flows, expected.flows, strict=True):
            assert flow is None or abs(float(found.flow) - flow) < nodes * net.resolution, seed
            compared += flow is not None
    assert compared > nodes * len(seeds)


def scaled(net, step):
    """The same problem in other units, in which one of the old is `step`."""
    data = net.model_dump()
    for item in (*data["nodes"], *data["edges"]):
        for key in item.keys() & {"supply", "lower", "upper", "initial", "count", "sigma"}:
            item[key] = item[key] and item[key] * step
        item |= {"cost": item["cost"] / step} if item.get("cost") else {}
    return Network.model_validate(data | {"resolution": step})


MIXED = [
    ("a", "b", {"lower": 0, "count": "40.5", "sigma": 2}),
    ("b", "c", {"lower": -5, "count": 31, "sigma": 4, "cost": "0.9"}),
    ("b", "c", {"lower": 1, "upper": 6, "cost": 3, "initial": 2}),
    ("c", "a", {"lower": 0, "count": 50, "sigma": 7}),
]
PROBLEMS = {
    "squares": priced(*MIXED, supplies={"a": 3, "c": -3}),
    "absolute": priced(*MIXED, opened="a", fit="absolute"),
    "gap": priced(*MIXED, gap="0.2"),
    "infeasible": network(("a", "b", 7, 9), ("b", "c", 1, 4), ("c", "a", 2, 8)),
    "both-cuts": priced(("a", "b", {"lower": 3}), ("c", "a", {"lower": 2}), opened="a"),
    "paper": network(("a", "b", 7, 9), ("b", "c", 1, 12), ("c", "a", 2, 8), algorithm="flow-change"),
}


@pytest.mark.parametrize("step", [*map(Decimal, ["0.001", "0.3", "12"])], ids=str)
@pytest.mark.parametrize("name", PROBLEMS)
def test_other_units_change_nothing_but_the_units(name, step, tmp_path):
    whole = balance(PROBLEMS[name], simulate=True)
    run = balance(scaled(PROBLEMS[name], step), simulate=True, out=tmp_path / "run")
    old, new = whole.result, run.result
    assert [each.flow for each in new.flows] == [each.flow * step for each in old.flows]
    assert {type(each.flow) for each in new.flows} == {int if step == 12 else Decimal}
    assert (new.outcome, new.optimal, new.rounds, new.version) == (old.outcome, old.optimal, old.rounds, 3)
    assert (new.resolution, [new.cost, new.gap]) == (step, pytest.approx([old.cost, old.gap]))
    assert new.unbalanced == {node: off * step for node, off in old.unbalanced.items()}
    for ours, theirs in zip(
        [new.cut, new.deficit_cut, *new.trouble], [old.cut, old.deficit_cut, *old.trouble], strict=True
    ):
        assert (ours and ours.shortfall) == (theirs and theirs.shortfall * step)
    for node, price in (old.prices or {}).items():
        assert abs(Fraction(new.prices[node]) * Fraction(step) - Fraction(price)) < 1e-100
    assert run.history.imbalance == [each * step for each in whole.history.imbalance]

    stored = load_run(tmp_path / "run")
    assert (stored.result, stored.history) == (new, run.history)
    assert {type(each.flow) for each in stored.flows} == {type(each.flow) for each in new.flows}
    again = collect(run.network, gather(run.network, [tmp_path / "run/logs"]), tmp_path / "again").result
    assert (again.flows, again.cut, again.prices) == (new.flows, new.cut, new.prices)
    central = check(run.network)
    assert (central.outcome, central.cut) == (new.outcome, new.cut)
    for file in ("flows.csv", "result.json") if new.optimal else ():
        checked = check_flows(run.network, read_flows(tmp_path / "run" / file, run.network))
        assert (checked.optimal, checked.cost) == (True, pytest.approx(central.cost))


def test_files_hold_exact_numbers(tmp_path):
    fixed = [("a", "b", each, each) for each in ("0.1", "0.2", "0.0000001")]
    run = balance(network(*fixed, ("b", "a", 0), resolution="1e-7"), out=tmp_path)
    expected = ["0.1", "0.2", "0.0000001", "0.3000001"]
    assert [each.flow for each in run.flows] == [*map(Decimal, expected)]
    stored = json.loads((tmp_path / "result.json").read_text(), parse_float=str)
    assert ([each["flow"] for each in stored["flows"]], stored["resolution"]) == (expected, "0.0000001")
    assert [
        row["flow"] for row in csv.DictReader((tmp_path / "flows.csv").read_text().splitlines())
    ] == expected
    end = json.loads((tmp_path / "logs/node-a.jsonl").read_text().splitlines()[-1], parse_float=Decimal)
    assert (end["version"], end["flows"][-1]["flow"]) == (3, Decimal("0.3000001"))


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("result.json", '"flow": 0.15,', '"flow": 0.155,', "0.155 is not a multiple of the resolution, 0.01"),
        ("network.yaml", "resolution: 0.01", "resolution: 0.001", "its resolution is 0.01"),
        ("logs/node-sep.jsonl", '"1": 0.15', '"1": 0.155', r"line \d+: 0.155 is not a multiple"),
    ],
)
def test_a_folder_is_not_read_in_other_steps(tmp_path, file, old, new, cause):
    balance(SEPARATOR, simulate=True, resolution=0.01, out=tmp_path)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        load_run(tmp_path)


def test_collect_names_the_resolution_that_the_agents_had(tmp_path):
    balance(SEPARATOR, simulate=True, resolution=0.01, out=tmp_path)
    with pytest.raises(InputError, match=r"if it is the same network, add --resolution 0.01"):
        gather(SEPARATOR, [tmp_path / "logs"])


@pytest.mark.parametrize(
    ("resolution", "flow", "cause"),
    [
        (1, "1.5", "a flow is a whole number, not '1.5'; for decimals, set --resolution"),
        ("0.1", "1.55", "1.55 is not a multiple of the resolution, 0.1"),
        ("0.1", '"1,5"', "a flow is a number with a decimal point, not '1,5'"),
        ("0.1", "1e99", "at most 31 digits"),
    ],
)
def test_given_flows_are_never_rounded(tmp_path, resolution, flow, cause):
    (path := tmp_path / "flows.csv").write_text(f"from,to,flow\na,a,{flow}\n")
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read_flows(path, network(("a", "a"), resolution=resolution))


def test_a_network_stays_whole_with_a_warning():
    with pytest.warns(UserWarning, match=r"flows are whole numbers.*use resolution=0\.00001,"):
        assert texts(balance(SEPARATOR, simulate=True)) == ["0", "0", "0"]


def words(net):
    result = check(net)
    return "\n".join([summary.headline(net, result), *summary.details(net, result)])


def test_a_diagnosis_is_in_the_users_units():
    said = words(network(("a", "b", "0.75"), ("a", "b", "0.25"), ("b", "a", 0, "0.6"), resolution="0.05"))
    assert "must take in 0.4 more than can flow out" in said
    assert "At least 1 must come in, and at most 0.6 can go out: a shortfall of 0.4." in said
    assert "raise the upper bound of b -> a (now 0.6)" in said
    assert "--resolution" not in said


@pytest.mark.parametrize(
    ("edges", "resolution", "hint"),
    [
        ([("a", "a", "1.2", "1.8")], 1, "0.1"),
        ([("a", "b", "9.912", "10.9"), ("b", "a", "10.1", "11.1")], 1, "0.1"),
        ([("a", "b", 0, "0.255"), ("b", "a", "0.251", 9)], "0.1", "0.001"),
        ([("a", "b", 1, 4), ("b", "a", 2, 8)], 5, "1"),
        ([("a", "b", 0, "1.4"), ("b", "a", "1.5", 9)], 1, None),
    ],
)
def test_infeasible_names_the_coarsest_resolution_that_has_a_solution(edges, resolution, hint):
    said = words(network(*edges, resolution=resolution))
    assert f"with --resolution {hint} a solution exists" in said if hint else "--resolution" not in said


def test_weights_below_1_average():
    run = balance(network(("a", "b", "0.25"), ("b", "a", "0.1"), resolution="0.05"), simulate=True)
    assert averaging_matrix(run).tolist() == [[0.5, 0.5], [0.5, 0.5]]


@pytest.mark.slow
def test_whole_flows_are_those_of_the_last_release(tmp_path):
    """From a file as it is, and from a table with a resolution of 1. A finer one is refused, not misread."""
    old = Release(SECOND, tmp_path / "release").command("wblaunch")

    def answer(command, *arguments):
        result = json.loads(call(command, "check", *arguments, "--json").stdout)
        return [result[key] for key in ("version", "flows", "cost")]

    file, table = saved(SEPARATOR, tmp_path / "net.yaml"), (SAMPLES / "bypass.csv", "--open", "outside")
    assert answer("wblaunch", file) == answer(old, file)
    assert answer("wblaunch", *table, "--resolution", 1) == answer(old, *table)
    refused = call(old, "check", saved(amend(SEPARATOR, resolution="0.1"), file))
    assert (refused.returncode, "upgrade wbagent" in refused.stderr) == (2, True)


@pytest.mark.slow
def test_split_agents_and_collect(tmp_path):
    whole, option = saved(addressed(SEPARATOR), tmp_path / "net.yaml"), ("--resolution", "0.001")
    assert call("wblaunch", "split", whole, *option, "--out", tmp_path / "nodes").returncode == 0
    *files, last = sorted((tmp_path / "nodes").glob("*.yaml"))
    assert "split the network again" in call("wbagent", "--config", last, "--resolution", "0.1").stderr
    with processes() as start:
        agents = [
            start("wbagent", "--config", file, "--log", tmp_path / f"logs/{file.stem}.jsonl")
            for file in files
        ]
        agents.append(
            start(
                "wbagent", "--config", whole, "--id", "well", *option, "--log", tmp_path / "logs/well.jsonl"
            )
        )
        assert [result_of(agent)["flows"][0]["flow"] for agent in agents] == [0.153, 0.406, 0.253, 0.406]
    done = call("wblaunch", "collect", whole, tmp_path / "logs", *option, "--json", cwd=tmp_path)
    assert (json.loads(done.stdout)["optimal"], done.returncode) == (True, 0)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "shown"), [("squares", "resolution"), ("infeasible", "0.003")])
def test_reports(tmp_path, name, shown):
    balance(scaled(PROBLEMS[name], Decimal("0.001")), simulate=True, out=tmp_path)
    assert call("wblaunch", "report", tmp_path).returncode == 0
    page = (tmp_path / "report.html").read_text()
    assert (shown in page, "incomplete" in page) == (True, False)


@pytest.mark.slow
def test_intervals_and_sweeps(tmp_path):
    table = (SAMPLES / "readings-network.csv", "--counts", SAMPLES / "readings.csv", "--open-ends")
    lines = call("wblaunch", "simulate", *table, "--json", cwd=tmp_path).stdout.splitlines()
    flows = [each["flow"] for line in lines for each in json.loads(line)["flows"]]
    assert flows == pytest.approx([101.306, 60.590, 40.716, 99.871, 60.601, 39.269], abs=0.002)
    net = saved(config("example"), tmp_path / "net.yaml")
    assert call("wblaunch", "sweep", net, "--resolution", "0.5", "--seeds", "1", cwd=tmp_path).returncode == 0


@pytest.mark.slow
def test_a_plot_of_small_imbalances_has_a_scale():
    from wblaunch.report.timeline import imbalance_figure, timeline_of

    figure = imbalance_figure(timeline_of(balance(SEPARATOR, simulate=True, resolution=0.001), ""))
    assert "0.02" in [label.get_text() for label in figure.axes[0].get_yticklabels()]
