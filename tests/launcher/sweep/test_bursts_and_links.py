import csv
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from support.networks import network, saved
from wbagent.errors import InputError
from wbagent.files.netfile import amend
from wblaunch import runner
from wblaunch.cli import app
from wblaunch.networks.districts import with_owners
from wblaunch.networks.generate import generate
from wblaunch.sweep.grid import SHAPES, plan, plan_networks
from wblaunch.sweep.one_run import Limits, run_case
from wblaunch.sweep.plot import sweep_figure
from wblaunch.sweep.summary import table

NETWORK = generate("random", 6, seed=1)
BURSTY = amend(NETWORK, faults={"drop": 0.6, "burst": 3})
RING = network(("a", "b", 3), ("b", "c", 1), ("c", "a", 1), communication="along-edges")


@pytest.fixture
def sweep(here, monkeypatch):
    """Returns the command's result, and the rows that it wrote."""
    monkeypatch.setattr("wblaunch.sweep.folder._plot", lambda *_: None)
    saved(BURSTY, here / "net.yaml")

    def run(options):
        done = CliRunner().invoke(app, ["sweep", *options.split(), "--seeds", "1", "--out", "out"])
        path = here / "out/sweep.csv"
        return done, list(csv.DictReader(path.read_text().splitlines())) if path.exists() else None

    return run


def rows_of(net, algorithms=("gradient",), **lists):
    return [run_case(net, case, Limits()) for case in plan(net, algorithms, **lists)]


def test_none_overrides_the_files_burst_and_each_row_can_be_repeated(sweep):
    done, rows = sweep("net.yaml --algorithm gradient --drop 0.3 --bursts 5,none --burst 5.0")
    assert list(rows[0])[-3:] == ["owners", "burst", "communication"]
    assert [(row["burst"], row["communication"]) for row in rows] == [("", "both-ways"), ("5", "both-ways")]
    for row in rows:
        again = amend(NETWORK, faults={"drop": 0.3, "burst": row["burst"] or None})
        assert runner.simulate(again).result.packets == int(row["packets"])
    assert [line.split()[2] for line in done.stdout.splitlines()[1:4]] == ["burst", "none", "5"]


def test_a_drop_is_judged_with_the_burst_that_it_will_run_with():
    def losses(**lists):
        return [(case.setting.drop, case.setting.burst) for case in plan(BURSTY, ["gradient"], **lists)]

    assert losses() == [(0.6, 3)]
    assert losses(drops=["0.1"]) == [(0.1, 3)]
    assert losses(drops=["0.9"], bursts=["9,none"]) == [(0.9, None), (0.9, 9)]
    assert losses(drops=["0.1"], bursts=["1"]) == [(0.1, 1)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("net.yaml --drop 0.3,0.8 --burst 5,2", "with drop 0.8, burst must be at least 4"),
        ("net.yaml --drop 0.3,0.8", "with drop 0.8, burst must be at least 4"),
        ("net.yaml --burst 2,,5", "--burst"),
        ("net.yaml --burst 0", "--burst"),
        ("--nodes 5 --communication links.csv", "a table of links needs a network"),
    ],
)
def test_what_cannot_run_is_refused_before_anything_does(sweep, options, words):
    done, rows = sweep(options)
    assert isinstance(done.exception, InputError)
    assert words in str(done.exception)
    assert rows is None


@pytest.mark.parametrize(
    ("lists", "axis", "lines"),
    [
        ({"bursts": ["none,2"]}, "mean burst (packets)", ["60% lost\ndelay 0 ms"]),
        ({}, "packets lost", ["delay 0 ms\nbursts of 3"]),
        ({"bursts": ["none"]}, "packets lost", ["delay 0 ms"]),
        (
            {"bursts": ["none,2"], "delays": ["0,5"]},
            "delay (ms)",
            ["60% lost\nindependent loss", "60% lost\nbursts of 2"],
        ),
    ],
)
def test_the_figure_has_a_point_for_each_burst(lists, axis, lines):
    rows = rows_of(BURSTY, **lists)
    panels = sweep_figure(rows).axes
    assert panels[-1].get_xlabel() == axis
    assert [axes.get_ylabel() for axes in panels[::3]] == lines
    assert [y for axes in panels[2::3] for y in axes.lines[0].get_ydata()] == [row.packets for row in rows]
    assert ("burst" in table(rows)[1]) == (lists != {"bursts": ["none"]})


def test_against_size_each_burst_has_a_panel():
    rows = rows_of(BURSTY, bursts=["none,2"], generated=plan_networks("3,4"))
    titles = [axes.get_title().splitlines()[1] for axes in sweep_figure(rows).axes]
    assert titles == ["independent loss", "bursts of 2"]


def test_generated_networks_are_cut_and_then_linked(sweep):
    done, [row] = sweep("--nodes 12 --owners 5 --communication along-edges --algorithm gradient")
    cut = with_owners(generate("random", 12), 5)
    one_way, two_way = (runner.simulate(net).result for net in (amend(cut, communication="along-edges"), cut))
    assert int(row["packets"]) == one_way.packets != two_way.packets
    assert (row["owners"], row["communication"]) == ("5", "along-edges")
    assert "one-way links along the edges" in done.stdout


@pytest.mark.parametrize("owners", [None, 1, 2])
def test_every_generated_network_works_along_its_edges(owners):
    routed = amend(NETWORK, communication="along-edges")
    kinds = plan_networks("2,3,7,23", list(SHAPES), owners=owners)
    assert all(
        case.applied_to(routed).is_routed for case in plan(routed, ["gradient"], seeds=2, generated=kinds)
    )


def test_a_list_of_links_is_one_word_in_its_column():
    links = [{"from": a, "to": b} for a, b in ("ac", "cb", "ba")]
    assert rows_of(amend(RING, communication=links))[0].communication == "links"


def test_long_rounds_cannot_pass_for_speed():
    rows = rows_of(RING, ["gradient,desired-flow"])
    lines, figure = table(rows), sweep_figure(rows)
    long_ms = f"{amend(RING, algorithm='desired-flow').round_length_ms:g}"
    assert [line.split()[3] for line in lines[2:4]] == ["10", long_ms]
    assert "compare seconds, not rounds" in lines[-1]
    assert f"desired-flow (rounds of {long_ms} ms)" in [
        text.get_text() for text in figure.legends[0].get_texts()
    ]
    assert [text.get_text() for text in figure.texts] == ["over one-way links along the edges"]
    grown = [
        replace(rows[1], shape="random", nodes=n, rounds=5, round_ms=n, virtual_ms=5 * n) for n in (10, 100)
    ]
    assert table(grown)[-4].split()[-1] == "1.00"
    assert sweep_figure(grown).axes[0].get_ylabel() == "virtual seconds to verdict"
