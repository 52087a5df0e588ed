"""`wblaunch live` with real owners in real processes, and its page in real Chromium."""

import os
import signal

import pytest

from support.browser import expect
from support.commands import is_running, until
from wbagent import load_network
from wblaunch.verify.check import check

pytestmark = pytest.mark.slow

DISTRICTS = {"west": "lake well works pump", "north": "tower hill", "south": "centre harbour"}


@pytest.fixture
def town(town):
    for owner, nodes in DISTRICTS.items():
        for name in nodes.split():
            town.write_text(town.read_text().replace(f"id: {name},", f"id: {name}, owner: {owner},"))
    return town


def test_owners_follow_the_file_and_each_other(launch, town, rewrite):
    launcher = launch(town, "--silence", 1, "--drop", 0.1)

    def whole(cause):
        answer, least = launcher.answer(cause), check(load_network(town)).cost
        assert (answer["complete"], answer["cost"], answer["optimal"]) == (True, least, True)
        return answer

    first = whole("start")
    assert (first["members"], first["owners"], first["pids"].keys()) == (8, 3, DISTRICTS.keys())
    assert len(set(first["pids"].values())) == 3

    os.kill(first["pids"]["west"], signal.SIGKILL)
    launcher.note("lost west: ")
    without = launcher.answer("west died")
    assert (without["held"], without["members"], without["owners"]) == (["west"], 4, 2)
    launcher.process.send_signal(signal.SIGUSR1)
    assert whole("west started")["flow"] == first["flow"]

    rewrite("edges:\n", "edges:\n  - {from: well, to: centre, lower: 2, upper: 3, cost: 1}\n")
    assert whole("well -> centre added")["flow"]["well", "centre"] == 2
    rewrite("  - {from: works,   to: hill,    lower: 0, upper: 4,  cost: 3}\n", "")
    assert ("works", "hill") not in whole("works -> hill removed")["flow"]
    rewrite("pump, owner: west", "pump, owner: south")
    assert whole("pump moved from west to south")["owners"] == 3
    rewrite("hill, owner: north", "hill, owner: east")
    grown = whole("owner east joined")
    assert grown["owners"] == 4
    rewrite("tower, owner: north", "tower, owner: east")
    assert whole("owner north left")["pids"].keys() == {"west", "east", "south"}
    until(lambda: not is_running(grown["pids"]["north"]))


def test_a_new_node_joins_the_owner_of_its_neighbour(launch, tmp_path):
    (net := tmp_path / "line.csv").write_text("from,to\na,b\nb,a\nb,c\nc,b\nc,d\nd,c\n")
    launcher = launch(net, "--owners", 2)
    pids = launcher.answer("start")["pids"]
    net.write_text(net.read_text() + "d,e\ne,d\n")
    grown = launcher.answer("e joined")
    assert (grown["members"], grown["pids"], sorted(pids)) == (5, pids, ["owner-1", "owner-2"])


def test_the_page_colours_nodes_by_owner_and_stops_an_owner(watch, town):
    markup = "<img src=x>"
    town.write_text(town.read_text().replace("south", markup))
    _, page = watch(town)
    expect(page.locator("#owners button")).to_have_text([markup, "north", "west"])
    assert page.locator("img").count() == 0
    fills = page.locator(".node rect").evaluate_all("all => all.map(each => getComputedStyle(each).fill)")
    keys = page.locator("#owners button").evaluate_all(
        "all => all.map(each => getComputedStyle(each, '::before').backgroundColor)"
    )
    assert (fills, len(set(keys))) == ([keys[2]] * 4 + [keys[1]] * 2 + [keys[0]] * 2, 3)

    page.keyboard.type("/tower\n")
    expect(page.locator("#node-facts")).to_contain_text("north, whose 2 nodes stop and start together")
    page.get_by_role("button", name="Stop its owner").click()
    expect(page.locator("#outcome")).to_have_text("Absent: north")
    expect(page.locator("#headline")).to_contain_text("2 of 3 owners")
    expect(page.locator(".node.absent title")).to_have_text(["tower, of north", "hill, of north"])
    page.keyboard.type("/tower hill\n5\n")
    expect(page.locator("#waits")).to_contain_text("waits for north")

    page.locator("#owners .absent").click()
    expect(page.locator("#node-facts")).to_contain_text("It has 2 nodes and 5 borders.")
    expect(page.locator("#node-edges li")).to_have_count(5)
    expect(page.locator(".node.foreign")).to_have_count(6)
    page.get_by_role("button", name="Start its agent").click()
    expect(page.locator("#outcome")).to_have_text("Balanced")
    town.write_text(town.read_text().replace("north", "west"))
    expect(page.locator("#owners button")).to_have_text([markup, "west"])
    expect(page.locator(".node.foreign")).to_have_count(0)
