"""The page in real Chromium, and its server, over real agents."""

import http.client
import json
import os
import random
import re
import signal
from urllib.request import urlopen

import pytest

from support.browser import expect

pytestmark = pytest.mark.slow

MARKUP = "<img src=x>"
GREEN = "rgb(17, 135, 93)"


def test_an_edit_and_a_stop_on_the_page_get_their_answers(watch, town):
    town.write_text(text := town.read_text().replace("harbour", MARKUP))
    launcher, page = watch(town, "--workers", 2)
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.reload()
    newest = page.locator("#answers li").first
    expect(newest).to_contain_text("least cost 69")
    expect(page.locator(".node text", has_text=MARKUP)).to_be_visible()
    assert page.locator("img").count() == 0
    places = "[...document.querySelectorAll('.node')].map(node => node.getAttribute('transform'))"
    expect(page.locator(".node:not([transform])")).to_have_count(0)  # they are placed in the next frame
    before = page.evaluate(places)

    page.locator(".label", has_text="1–9").click()  # noqa: RUF001
    expect(page.locator("#edge-title")).to_have_text("works → tower")
    page.keyboard.type("lots\n")
    expect(page.locator("#refusal")).to_contain_text("upper: expected a finite number")
    page.get_by_label("Upper").fill("4")
    page.keyboard.press("Enter")
    expect(newest).to_contain_text("works → tower: upper 9 to 4")
    expect(page.locator("#edge-facts")).to_contain_text("It carries 4. That is its upper bound.")
    assert launcher.answer("upper 9 to 4")["flow"]["works", "tower"] == 4

    page.keyboard.type("/tower\n\n")  # search, take the first, and press its button
    expect(newest).to_contain_text("tower stopped")
    expect(newest).to_contain_text("no flow moved")
    expect(page.locator(".node.absent title")).to_have_text("tower")
    expect(page.locator(".edge.held")).to_have_count(4)
    page.get_by_role("button", name="Start its agent").click()
    expect(newest).to_contain_text("tower started")
    expect(page.locator(".edge.held")).to_have_count(0)

    page.keyboard.type("/lake pump\n2\n")
    expect(page.locator("#outcome")).to_have_text("Infeasible")
    expect(page.locator("#bottleneck")).to_contain_text("lake → pump")
    expect(page.locator(".edge.bottleneck")).to_have_count(3)
    page.get_by_role("button", name="Back to the file's values").click()
    expect(page.locator("#outcome")).to_have_text("Balanced")

    assert page.evaluate(places) == before
    assert all(each.startswith(page.url) for each in fetched)
    assert town.read_text() == text


def test_only_the_page_itself_can_change_anything(launch, town):
    launcher = launch(town, "--http", 0, "--workers", 1)
    host = launcher.note(r"http://(\S+)/")[1]
    launcher.answer("start")

    def status(method, path, body=None, **headers):
        connection = http.client.HTTPConnection(host, timeout=30)
        try:
            connection.request(method, path, body, {"Content-Type": "application/json"} | headers)
            return connection.getresponse().status
        finally:
            connection.close()

    stop = json.dumps({"id": "pump", "running": False})
    assert status("POST", "/node", stop, Origin="http://site.example") == 403
    assert status("POST", "/node", stop, Origin="http://127.0.0.1:1") == 403
    assert status("POST", "/node", stop, Origin="null") == 403
    assert status("POST", "/node", stop, Host="site.example", Origin="http://site.example") == 403
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "A" * 22 + "=="
    assert status("GET", "/events", **upgrade, Origin=f"http://{host}") == 101
    assert status("GET", "/events", **upgrade, Origin="http://site.example") == 403
    assert status("GET", "/events", Host="localhost.site.example") == 403
    assert status("POST", "/node", stop, **{"Content-Type": "text/plain"}) == 415
    assert status("GET", "/../server.py") == 404
    for bad in ("{", "[]", b"\xff", '{"id": "nobody", "running": false}', '{"id": "pump", "running": "no"}'):
        assert status("POST", "/node", bad) == 400
    for key, values in (
        ("x", {}),
        ('["a", "b", null, 1]', {}),
        ('["lake", "pump", null, 1]', {"to": "hill"}),
    ):
        assert status("POST", "/edge", json.dumps({"key": key, "values": values})) == 400

    assert status("POST", "/node", stop.replace("pump", "hill"), Origin=f"http://{host}") == 204
    assert launcher.answer("stopped")["held"] == ["hill"]


def test_a_script_can_follow_the_events(launch, town):
    launcher = launch(town, "--http", 0, "--workers", 1)
    url = launcher.note(r"http://\S+")[0]
    launcher.answer("start")
    with urlopen(f"{url}events", timeout=30) as events:
        news = json.loads(events.readline().removeprefix(b"data: "))
    assert (news["outcome"], news["headline"], news["complete"]) == ("balanced", "least cost 69", True)
    assert (news["network"]["edges"][0]["upper"], news["edges"][0]["flow"]) == ("14", "13")


def test_decimals_are_shown_and_edited(watch, tmp_path):
    (net := tmp_path / "ring.csv").write_text("from,to,upper,count,sigma\na,b,9,0.42,0.1\nb,a,8,0.4,0.1\n")
    _, page = watch(net, "--workers", 1)
    expect(page.locator(".label .flow")).to_have_text(["0.41", "0.41"])
    page.locator(".label", has_text="0–9").click()  # noqa: RUF001
    page.keyboard.type("0.2505\n")
    expect(page.locator("#edge-facts")).to_contain_text("It carries 0.25. That is its upper bound.")
    expect(page.locator("#answers li").first).to_contain_text("2 flows moved, by 0.32 in all")


def choose(page, query):
    page.locator("#search").fill(query)
    page.keyboard.press("Enter")


def submit(page, **fields):
    for name, text in fields.items():
        page.locator(f"input[name={name}]").fill(text)
    with page.expect_response("**/edge") as reply:
        page.get_by_role("button", name="Apply").click()
    return reply.value


def apply(page, **fields):
    """Returns the values that the page has sent."""
    reply = submit(page, **fields)
    assert reply.ok, reply.text()
    return reply.request.post_data_json["values"]


def press(page, node, button):
    choose(page, node)
    page.get_by_role("button", name=f"{button} its agent").click()


def expect_header(page, title, headline):
    expect(page.locator("#outcome")).to_have_text(title)
    expect(page.locator("#headline")).to_have_text(headline)
    colour = page.locator("#outcome").evaluate("title => getComputedStyle(title).color")
    assert (colour == GREEN) == (title == "Balanced")


WITHOUT_WORKS = "balanced without it; least cost 48, of a part only: 7 of 8 nodes"


def test_the_headline_says_first_who_is_stopped_and_their_flows_stay(watch, town):
    _, page = watch(town, "--workers", 2, "--silence", 1)
    flows = page.locator(".label .flow").all_text_contents()
    press(page, "works", "Stop")
    expect_header(page, "Absent: works", WITHOUT_WORKS)
    expect(page.locator("#answers li > b").first).to_have_text("partly balanced")
    press(page, "lake", "Stop")
    expect_header(
        page, "Absent: lake, works", "balanced without them; least cost 32, of a part only: 6 of 8 nodes"
    )
    press(page, "lake", "Start")
    expect_header(page, "Absent: works", WITHOUT_WORKS)
    assert page.locator(".label .flow").all_text_contents() == flows
    press(page, "works", "Start")
    expect_header(page, "Balanced", "least cost 69")


def test_a_frozen_agent_is_absent_and_an_edit_waits_for_it(watch, town):
    launcher, page = watch(town, "--silence", 1)
    pid = launcher.answer("start")["pids"]["works"]
    os.kill(pid, signal.SIGSTOP)
    launcher.note("no response from the process of works")
    expect_header(page, "Absent: works", WITHOUT_WORKS)
    expect(page.locator(".node.absent title")).to_have_text("works")
    expect(page.locator("#settling")).to_be_hidden()
    choose(page, "works tower")
    apply(page, upper="6")
    expect(page.locator("#waits")).to_contain_text("waits for works")
    os.kill(pid, signal.SIGCONT)
    launcher.note("the process of works responds again")
    expect_header(page, "Balanced", "least cost 78")
    expect(page.locator("#waits")).to_be_hidden()


def test_agents_that_freeze_together_are_absent_though_none_can_say_so(watch, town):
    launcher, page = watch(town, "--workers", 1, "--silence", 1)
    os.kill(pid := launcher.answer("start")["pids"]["works"], signal.SIGSTOP)
    expect_header(page, "Absent: centre, harbour, hill, lake and 4 more", "no agent answers")
    os.kill(pid, signal.SIGCONT)
    expect_header(page, "Balanced", "least cost 69")


def test_the_cost_from_before_a_kill_is_not_shown_as_that_of_the_rest(watch, town):
    launcher, page = watch(town, "--silence", 60)
    os.kill(launcher.answer("start")["pids"]["works"], signal.SIGKILL)
    expect_header(page, "Absent: works", "there is no answer without it yet")


def test_a_change_waits_for_the_stopped_node_that_owns_it(watch, town, rewrite):
    launcher, page = watch(town, "--workers", 2)
    waiting = page.locator(".label.waits .bounds")
    press(page, "works", "Stop")
    choose(page, "works tower")
    apply(page, upper="6")
    expect(waiting).to_have_text(["waits for works"])
    expect(page.locator("#waits")).to_contain_text("The change waits for works")
    expect_header(page, "Absent: works", f"{WITHOUT_WORKS}; a change waits for works")
    launcher.note("the change waits for the return of works")
    page.get_by_role("button", name="Back to the file's values").click()
    expect_header(page, "Absent: works", WITHOUT_WORKS)

    rewrite("upper: 4,", "upper: 5,")
    rewrite("  - {from: centre,", "  - {from: works, to: pump, lower: 0, upper: 0}\n  - {from: centre,")
    expect(page.locator(".edge.waits title")).to_have_text(
        [re.compile("^works → hill"), re.compile("^works → pump")]
    )
    press(page, "works", "Start")
    expect(page.locator("#outcome")).to_have_text("Balanced")
    expect(waiting).to_have_count(0)


def test_the_exact_match_is_found_first(watch, tmp_path):
    rows = [
        "FT10,n10,n1",
        "ft1,n1,N1",
        "FT1,N1,FT100",
        "Mill Lane North,FT100,n1",
        "Mill Lane,n1,n10",
        "n1 bypass,n1,n1",
    ]
    (net := tmp_path / "net.csv").write_text("\n".join(["name,from,to", *rows]))
    _, page = watch(net, "--workers", 1)
    for query, found in {
        "FT1": "N1 → FT100 (FT1)",
        " ft1 ": "n1 → N1 (ft1)",
        "ft10": "n10 → n1 (FT10)",
        "FT100": "Node FT100",
        "n1": "Node n1",
        "N1": "Node N1",
        "mill lane": "n1 → n10 (Mill Lane)",
        "n1 n10": "n1 → n10 (Mill Lane)",
        "n10->n1": "n10 → n1 (FT10)",
        "n1 → N1 (ft1)": "n1 → N1 (ft1)",
        "north": "FT100 → n1 (Mill Lane North)",
    }.items():
        choose(page, query)
        assert page.locator("#edge-title:visible, #node-title:visible").inner_text() == found, query


def test_a_form_sends_only_what_was_edited_and_the_file_shows_through(watch, town, rewrite):
    launcher, page = watch(town, "--workers", 1)
    upper, cost, lower = (page.get_by_label(name) for name in ("Upper", "Cost", "Lower"))
    choose(page, "works tower")
    assert apply(page, upper="6.0") == {"upper": "6.0"}
    launcher.answer("upper 9 to 6")
    rewrite("lower: 1, upper: 9,  cost: 1", "lower: 1, upper: 9,  cost: 2")
    expect(cost).to_have_value("2")
    assert launcher.answer("cost 1 to 2")["causes"] == ["works -> tower: cost 1 to 2"]
    expect(upper).to_have_value("6.0")

    lower.fill("2")
    rewrite("lower: 1, upper: 9,", "lower: 1, upper: 7,")
    expect(upper).to_have_value("7")
    expect(lower).to_have_value("2")
    assert apply(page, cost="3") == {"lower": "2", "cost": "3"}
    assert launcher.answer("lower 1 to 2")["flow"]["works", "tower"] == 7
    assert apply(page) == {}


def test_a_sigma_outlasts_its_count_and_undetermined_flows_are_marked(watch, tmp_path):
    (net := tmp_path / "net.csv").write_text(
        "name,from,to,count,sigma\nin,b,a,10,1\nmain,a,b,7,2\nside,a,b,,\n"
    )
    launcher, page = watch(net, "--workers", 1, "--resolution", 1)
    flows = page.locator(".label .flow")
    expect(flows).to_have_text(["10", "7", "3"])
    choose(page, "main")
    apply(page, count="")
    expect(flows).to_have_text(["10", "7?", "3?"])
    expect(page.locator("#headline")).to_contain_text("the counts leave 2 flows undetermined")
    expect(page.locator("#edge-facts")).to_contain_text("Its flow is undetermined")
    expect(page.get_by_label("Sigma")).to_have_value("2")
    apply(page, count="20")
    launcher.answer("count none to 20, sigma none to 2")
    expect(flows).to_have_text(["12", "12", "0"])  # the mean of 10 and 20, weighted 4 to 1
    apply(page, sigma="1")
    expect(flows).to_have_text(["15", "15", "0"])
    expect(page.locator(".undetermined:visible")).to_have_count(1)  # the legend's


METERS = """name,from,to,lower,upper,cost,count,sigma
feed,well,pump,,,,12.41,1%
main,pump,tee,,,,12.52,1%
hot,tee,cooler,,,,7.93,1%
cooled,cooler,mixer,,,,7.18,1%
bypass,tee,mixer,,,,5.27,2%
product,mixer,store,,,,12.46,1%
"""
TYPED = {
    "lower": ["", "1", "-3", "low"],
    "upper": ["", "inf", "12.3", "40"],
    "cost": ["", "0.5", "2"],
    "count": ["", "0", "6.125", "-2", "Bad", "11.9"],
    "sigma": ["", "3%", "0.2", "0", "inf"],
}


def settled_on(url, is_ready):
    """Each edge's terms, with its flow if that is determined, from the first settled event that is ready."""
    edges = []
    with urlopen(f"{url}events", timeout=60) as events:
        for news in (json.loads(line.removeprefix(b"data: ")) for line in events if line.strip()):
            edges = news["network"]["edges"] if "network" in news else edges
            if news["settled"] and is_ready(news, edges):
                is_known = news["outcome"] == "balanced"
                return news["outcome"], [
                    [*(edge[name] for name in TYPED), is_known and not now["undetermined"] and now["flow"]]
                    for edge, now in zip(edges, news["edges"], strict=True)
                ]
    raise AssertionError("the launcher has ended")


def test_any_edit_on_the_page_gives_what_the_same_edit_of_the_file_gives(watch, launch, tmp_path):
    kept, rewritten, options = tmp_path / "kept.csv", tmp_path / "new.csv", ("--open-ends", "--workers", 1)
    kept.write_text(METERS)
    rewritten.write_text(METERS)
    _, page = watch(kept, *options)
    of_file = launch(rewritten, "--http", 0, *options).note(r"http://\S+")[0]
    header, *lines = (line.split(",") for line in METERS.splitlines())
    rows, dice, refused = (
        {line[0]: dict(zip(header, line, strict=True)) for line in lines},
        random.Random(3),
        0,
    )
    edits = [("bypass", {"count": "4.5"}), ("bypass", {"count": ""}), ("bypass", {"count": "4.5"})]
    for name in dice.choices(list(rows), k=14):
        edits.append((name, {field: dice.choice(TYPED[field]) for field in dice.sample(list(TYPED), 2)}))
    for name, typed in edits:
        new = rows | {name: rows[name] | typed}
        rewritten.write_text(
            "".join(",".join(row) + "\n" for row in [header, *map(dict.values, new.values())])
        )
        choose(page, name)
        if not submit(page, **typed).ok:
            assert settled_on(of_file, lambda news, _: news["problem"])
            refused += 1
            continue
        rows, shown = new, settled_on(page.url, lambda *_: True)
        terms = [edge[:-1] for edge in shown[1]]

        def has_read_it(news, edges, terms=terms):
            return not news["problem"] and [[edge[name] for name in TYPED] for edge in edges] == terms

        assert shown == settled_on(of_file, has_read_it), (name, typed)
        if typed == {"count": "4.5"}:
            assert shown[1][4] == ["0", "", "", "4.5", "0.09", "4.7238"]
            expect(page.get_by_label("Sigma")).to_have_value("2%")
    assert 0 < refused < 7
    assert kept.read_text() == METERS


def test_many_tabs_can_all_apply(watch, town):
    _, first = watch(town, "--workers", 1)
    tabs = [first, *(first.context.new_page() for _ in range(7))]
    for tab in tabs:
        tab.goto(first.url)
        expect(tab.locator("#outcome")).to_have_text("Balanced")
    choose(tabs[-1], "works tower")
    apply(tabs[-1], upper="6")
    for tab in tabs:
        expect(tab.locator("#headline")).to_have_text("least cost 78")


def test_a_second_click_undoes_nothing_and_presses_nothing_else(watch, town):
    _, page = watch(town, "--workers", 1)
    asked = []
    page.on("request", lambda request: asked.append(request.post_data_json["running"]))
    choose(page, "works")
    box = page.get_by_role("button", name="Stop its agent").bounding_box()
    spot = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.dblclick(*spot, delay=200)
    expect(page.locator("#outcome")).to_have_text("Absent: works")
    page.mouse.click(*spot)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Start its agent").dblclick(delay=200)
    expect(page.locator("#outcome")).to_have_text("Balanced")
    assert asked == [False, False, False, True]

    page.locator("#search").fill("e")
    page.mouse.dblclick(*spot, delay=200)  # on a match, where Stop then appears
    expect(page.locator("#node")).to_be_visible()
    page.locator("#search").fill("works")
    for _ in range(3):
        page.keyboard.down("Enter")  # held
    page.keyboard.up("Enter")
    expect(page.locator("#node-title")).to_have_text("Node works")
    assert len(asked) == 4


def test_the_page_finds_a_launcher_that_is_started_again(watch, launch, town):
    launcher, page = watch(town, "--workers", 1)
    launcher.process.terminate()
    assert launcher.process.wait(30) == 0
    expect(page.locator("#outcome")).to_have_text("Disconnected")
    launch(town, "--workers", 1, "--http", page.url.split(":")[-1].strip("/"))
    expect_header(page, "Balanced", "least cost 69")
