"""The page in real Chromium, and its server, over real agents."""

import http.client
import json
import shutil

import pytest

pytestmark = pytest.mark.slow

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
MARKUP = "<img src=x>"


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_an_edit_and_a_stop_on_the_page_get_their_answers(launch, town):
    browsing = pytest.importorskip("playwright.sync_api")
    expect = browsing.expect
    expect.set_options(timeout=30_000)
    town.write_text(text := town.read_text().replace("harbour", MARKUP))
    launcher = launch(town, "--http", 0, "--workers", 2)
    url = launcher.note(r"http://\S+")[0]
    with (
        browsing.sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM) as browser,
    ):
        page, faults, fetched = browser.new_page(), [], []
        page.on("pageerror", faults.append)
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(url)
        newest = page.locator("#answers li").first
        expect(newest).to_contain_text("least cost 69")
        expect(page.locator(".node text", has_text=MARKUP)).to_be_visible()
        assert page.locator("img").count() == 0
        places = "[...document.querySelectorAll('.node')].map(node => node.getAttribute('transform'))"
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
        assert not faults
        assert all(each.startswith(url) for each in fetched)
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


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_decimals_are_shown_and_edited(launch, tmp_path):
    browsing = pytest.importorskip("playwright.sync_api")
    expect = browsing.expect
    expect.set_options(timeout=30_000)
    (net := tmp_path / "ring.csv").write_text("from,to,upper,count,sigma\na,b,9,0.42,0.1\nb,a,8,0.4,0.1\n")
    url = launch(net, "--http", 0, "--workers", 1).note(r"http://\S+")[0]
    with (
        browsing.sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM) as browser,
    ):
        page = browser.new_page()
        page.goto(url)
        expect(page.locator(".label .flow")).to_have_text(["0.41", "0.41"])
        page.locator(".label", has_text="0–9").click()  # noqa: RUF001
        page.keyboard.type("0.2505\n")
        expect(page.locator("#edge-facts")).to_contain_text("It carries 0.25. That is its upper bound.")
        expect(page.locator("#answers li").first).to_contain_text("2 flows moved, by 0.32 in all")
