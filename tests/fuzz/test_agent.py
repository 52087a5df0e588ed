"""Nothing that comes to an agent's ports or lies in its state folder can crash it, or break a bound.

A holder of the key can make a verdict wrong, and so can whoever writes a state file.
"""

import asyncio
import json
from contextlib import closing, suppress
from functools import cache, partial
from hashlib import sha256
from itertools import islice

import pytest
from hypothesis import note

from support.damage import damaged_bytes, damaged_tree
from support.networks import free_port, network
from support.priced import priced
from support.tampering import Live, OneShot, Recording, body_of, packed, signed
from wbagent import InputError
from wbagent.model.address import Address
from wbagent.monitoring import pages, web
from wbagent.store.result import result_of
from wbagent.store.state import LiveStateFile, StateFile

pytestmark = pytest.mark.slow

RING = [("a", "b", 1, 9, 7), ("b", "c", 2), ("c", "a", 0, 5), ("c", "b", 0, 3), ("c", "c")]
JAM = [("a", "b", 5, 9), ("b", "c", 0), ("c", "a", 0, 2)]
COSTS = [("a", "b", {"count": 9}), ("b", "c", {"cost": 0.5}), ("c", "a", {"count": 4, "upper": 20})]
PLAIN = [
    network(*RING),
    network(*JAM),
    network(*RING, algorithm="flow-change"),
    network(*RING, algorithm="desired-flow"),
]
STAGED = [
    priced(*COSTS, ("b", "b", {"cost": -1, "upper": 3})),
    priced(*COSTS[:2], opened="ac", fit="absolute"),
    priced(*COSTS, gap=0.2),
    priced(("a", "b", {"lower": 5}), ("b", "c", {"upper": 2}), ("c", "a", {"lower": 4}), opened="a"),
]
DIALECTS = {"plain": (OneShot, PLAIN), "staged": (OneShot, STAGED), "live": (Live, [*PLAIN[:2], *STAGED])}
ROUNDS_AFTER = 25


@cache
def recordings(dialect):
    kind, networks = DIALECTS[dialect]
    return [Recording(kind, each) for each in networks]


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)


def test_the_recordings_have_every_kind_of_pass():
    for dialect in ("staged", "live"):
        heard = repr([each.bodies for each in recordings(dialect)])
        assert all(f"['{task}', " in heard for task in ("search", "cuts", "relax", "prove"))


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_packet_that_is_signed_again_is_as_good_as_it_was(dialect):
    *_, datagram = recordings(dialect)[0].until(1).in_flight[0]
    assert signed(datagram, packed(body_of(datagram))) == datagram


def restart(recording, world, name, folder, damage=lambda data: data):
    """From the state that the node has now. Returns whether that was accepted."""
    node, start = world.nodes[name], partial(recording.kind, recording.network, name, 99)
    is_live = recording.kind is Live
    with closing(LiveStateFile(folder, name) if is_live else StateFile(folder, node.core.view, "")) as state:
        state.save(node.machine.snapshot())
        state.path.write_bytes(damage(state.path.read_bytes()))
        try:
            world.nodes[name] = start(state.load()) if is_live else state.resume(start)
        except InputError as error:
            assert str(state.path) in str(error)
            return False
    return True


@pytest.mark.parametrize("dialect", DIALECTS)
def test_datagrams(fuzz, tmp_path, dialect):
    def example(dice):
        recording = dice.choice(recordings(dialect))
        *_, world = islice(recording.tampered(dice), dice.choice([1, 3, ROUNDS_AFTER, ROUNDS_AFTER]))
        for name, node in world.nodes.items():
            node.report()
            restart(recording, world, name, tmp_path)
            world.nodes[name].report()

    fuzz(example, 500)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_state_files(fuzz, tmp_path, dialect):
    def example(dice):
        recording = dice.choice(recordings(dialect))
        # A live node has nothing to keep before its first answer. It holds the edges to those that are gone.
        world = recording.until(
            recording.rounds if dialect == "live" else dice.randrange(recording.rounds + 1)
        )
        name = dice.choice(list(world.nodes))
        if not restart(recording, world, name, tmp_path, partial(damaged_state, dice)):
            return
        if dialect == "live" and dice.randrange(2):
            del world.nodes[dice.choice([other for other in world.nodes if other != name])]
        for _ in range(ROUNDS_AFTER):
            world.step()
        for node in world.nodes.values():
            node.report()

    fuzz(example, 300)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_state_that_is_sound_is_accepted(tmp_path, dialect):
    for recording in recordings(dialect):
        for round in range(0, recording.rounds + 1, 3):
            assert restart(recording, recording.until(round), "b", tmp_path)


def damaged_state(dice, data):
    """Mostly with a checksum that holds."""
    if dice.randrange(20) == 0:
        return damaged_bytes(dice, data)
    line = data.partition(b"\n")[0]
    if dice.randrange(8) == 0:
        line = damaged_bytes(dice, line)
    else:
        line = json.dumps(damaged_tree(dice, json.loads(line))).encode()
    note(repr(line))
    return line + b"\n" + sha256(line).hexdigest().encode() + b"\n"


def test_http_requests(fuzz):
    core = recordings("staged")[0].until(20).nodes["a"].core
    routes = pages.routes(lambda: result_of(core, "", "running", {}))
    address = Address("127.0.0.1", free_port())
    sound = [b"GET /status HTTP/1.1\r\nHost: a.example\r\n\r\n", b"HEAD /metrics?a=1 HTTP/1.0\r\n\r\n"]
    faults = []

    async def answer_to(request):
        reader, writer = await asyncio.open_connection(address.host, address.port)
        with closing(writer), suppress(OSError):
            writer.write(request)
            writer.write_eof()
            return await reader.read()
        return b""

    def example(dice):
        note(repr(request := damaged_bytes(dice, dice.choice(sound))))
        assert runner.run(answer_to(request))[:12] in (b"", b"HTTP/1.1 200", b"HTTP/1.1 404", b"HTTP/1.1 405")
        assert not faults

    with asyncio.Runner() as runner:
        runner.get_loop().set_exception_handler(lambda _, fault: faults.append(fault))
        server = web.serving(address, routes)
        runner.run(server.__aenter__())
        try:
            fuzz(example, 300)
            assert runner.run(answer_to(sound[0])).startswith(b"HTTP/1.1 200")
        finally:
            runner.run(server.__aexit__(None, None, None))
