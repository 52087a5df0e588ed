import asyncio
import json

from support.agents import started
from support.networks import addressed, free_port, network
from wbagent import __version__
from wbagent.model.address import Address
from wbagent.monitoring.web import Page, serving


async def ask(port, request):
    """The status, the rest of the head, and the body."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(f"{request} HTTP/1.1\r\nHost: x\r\n\r\n".encode())
    head, _, body = (await reader.read()).decode().partition("\r\n\r\n")
    writer.close()
    return head.split()[1], head, body


async def test_status_and_metrics_are_served_on_loopback():
    port = free_port()
    task, agent = await started(addressed(network(('a"\\', "b", 2), ("b", 'a"\\'))), 'a"\\', http=str(port))
    status = json.loads((await ask(port, "GET /status"))[2])
    assert (status["outcome"], status["balance"], status["waiting_for"]) == ("undecided", -1, ["b"])
    assert status["release"] == __version__
    assert 'wbagent_balance{node="a\\"\\\\"} -1\n' in (await ask(port, "GET /metrics"))[2]
    assert [(await ask(port, request))[0] for request in ("GET /key", "POST /status")] == ["404", "405"]
    agent.stop("enough")
    await task


async def test_head_is_get_without_the_body():
    port = free_port()
    async with serving(Address("127.0.0.1", port), {"/": lambda: Page("héllo")}):
        for path, expected in (("/?q", "200"), ("/absent", "404")):
            status, head, body = await ask(port, f"GET {path}")
            assert status == expected
            assert f"Content-Length: {len(body.encode())}\r\n" in head
            assert await ask(port, f"HEAD {path}") == (status, head, "")


async def test_idle_clients_make_way_for_a_scrape():
    port = free_port()
    async with serving(Address("127.0.0.1", port), {"/": lambda: Page("here")}):
        idle = [await asyncio.open_connection("127.0.0.1", port) for _ in range(80)]
        assert (await ask(port, "GET /"))[2] == "here"
        assert (idle[0][0].at_eof(), idle[-1][0].at_eof()) == (True, False)
    for _, writer in idle:
        writer.close()


async def test_a_page_that_fails_is_logged_and_the_server_goes_on(caplog):
    port = free_port()
    async with serving(Address("127.0.0.1", port), {"/bad": lambda: 1 / 0, "/": lambda: Page("")}):
        assert [(await ask(port, f"GET {path}"))[0] for path in ("/bad", "/")] == ["500", "200"]
    assert "ZeroDivisionError" in caplog.text
