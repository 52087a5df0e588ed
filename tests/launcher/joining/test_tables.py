"""Owners that each have only their own table, as real agents."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from decimal import Decimal
from hashlib import blake2b
from random import Random

import pytest

from support.keys import recording_relay
from support.priced import priced
from wbagent import InputError, NodeFile
from wbagent.errors import PacketError
from wbagent.model.view import digest
from wbagent.protocol.epochs.member import Member
from wbagent.protocol.links.timing import Timing
from wbagent.wire.incarnations import new_incarnation
from wblaunch import ReadOptions, join
from wblaunch.joining.files import OwnFiles
from wblaunch.verify.check import check


def flows(answer):
    return [str(each.flow) for each in answer.flows]


async def test_both_meters_on_a_border_count(owners):
    north, south = await owners.answers(owners.write("north"), owners.write("south"))
    assert {"north": flows(north), "south": flows(south)} == owners.flows
    assert (north.cost, north.optimal, north.complete) == (pytest.approx(3.948, abs=1e-3), True, True)
    assert (north.owners, north.members, north.epoch, north.warnings) == (2, 7, south.epoch, [])
    assert [node.id for node in north.nodes] == ["lake", "works", "hill"]


async def test_ties_that_all_write_as_leaving_give_the_answer_of_the_whole_with_hidden_nodes(owners):
    """Each of five operators has a node `bus`, and generation and demand that it alone knows."""
    random, names = Random(4), "ABCDE"
    ties = {pair: random.randint(-300, 300) for pair in ("AB", "BC", "CA", "CD", "DE")}
    rows, edges = {name: ["from,to,count"] for name in names}, []
    for (one, other), flow in ties.items():
        for name, peer, count in ((one, other, flow + 9), (other, one, 7 - flow)):
            rows[name].append(f"bus,{peer},{count}")
            edges.append((name, one + other, {"count": count, "lower": -(10**6)}))
    for name in names:
        made, used = random.randint(900, 1100), random.randint(900, 1100)
        rows[name] += [f"outside,bus,{made}", f"bus,outside,{used}"]
        edges += [("outside", name, {"count": made}), (name, "outside", {"count": used})]
    files = [
        owners.write(
            name,
            "\n".join(rows[name]),
            [p for tie in ties if name in tie for p in tie if p != name],
            resolution=None,
        )
        for name in names
    ]
    answers = await owners.answers(*files, read=ReadOptions(open=["outside"]))
    whole = check(priced(*edges, opened=["outside"]))
    assert [(each.cost, each.owners) for each in answers] == [(pytest.approx(whole.cost), 5)] * 5
    assert answers[0].flows[0].flow == -answers[1].flows[0].flow != 0


async def test_both_sides_bounds_hold_and_their_costs_add_up(owners):
    north = "name,from,to,lower,upper,cost\nin,well,1,10,10,0\ncheap,1,south,0,9,1\ndear,1,south,0,9,3\n"
    south = "name,from,to,lower,upper,cost\ndear,north,1,0,,1\ncheap,north,1,0,6,1\nout,1,town,0,,0\n"
    answers = await owners.answers(owners.write("north", north), owners.write("south", south))
    assert [(flows(each), each.cost) for each in answers] == [(["10", "6", "4"], 28), (["4", "6", "10"], 28)]


async def test_a_cycle_that_pays_through_lifted_bounds_has_no_least_cost(owners):
    table = "name,from,to,cost\none,1,{0},{1}\ntwo,1,{0},{2}\n"
    files = (
        owners.write("north", table.format("south", 1, 2)),
        owners.write("south", table.format("north", 1, 1)),
    )
    for answer in await owners.answers(*files):
        assert (answer.outcome, answer.reason[:23]) == ("undecided", "the cost has no minimum")


async def test_open_ends_opens_a_node_with_a_border_only_if_that_is_its_only_edge(owners, caplog):
    caplog.set_level("INFO")
    table = "name,from,to\na,alone,south\nb,twice,south\nc,twice,south\nd,source,fed\ne,south,fed\n"
    async with owners.running(owners.write("north", table)):
        assert "north.csv: opened the ends: alone, source\n" in caplog.text


@pytest.mark.slow
async def test_it_follows_its_table_and_its_config(owners):
    async with owners.running(owners.write("north"), owners.write("south")) as (north, south):
        await owners.first(south)
        owners.write("north", owners.tables["north"].replace("590,6", "605,0"))
        assert flows(await owners.first(south))[0] == "605"
        owners.write("south", "from,to,count\ngate,east,5\n", [])
        alone = await owners.first(north, lambda answer: not answer.complete)
        assert (alone.held, alone.owners, flows(alone)[2]) == (["south"], 1, "605")


async def test_nothing_of_a_districts_inside_crosses_a_border(owners):
    inner = {
        "north": [
            ("feed-line", "lakeside", "waterworks", "1010.37"),
            ("hill-main", "waterworks", "hilltop", "402.91"),
        ],
        "south": [
            ("east-main", "gatehouse", "eastfield", "351.53"),
            ("west-main", "gatehouse", "westfield", "248.77"),
        ],
    }
    borders = {"north": "tie 1,waterworks,south,590.19", "south": "tie 1,north,gatehouse,605.43"}
    with (
        recording_relay(owners.address("north")) as to_north,
        recording_relay(owners.address("south")) as to_south,
    ):
        routes = {"north": {"south": to_south.address}, "south": {"north": to_north.address}}
        tables = {
            name: "\n".join(["name,from,to,count", *map(",".join, inner[name]), borders[name]])
            for name in inner
        }
        answers = await owners.answers(*(owners.write(name, tables[name], routes[name]) for name in inner))
    assert all(answer.optimal for answer in answers)
    from_south, from_north = b"".join(to_north.recorded), b"".join(to_south.recorded)
    assert b"tie 1" in from_north and b"605.43" in from_south  # so the search can find what is there
    assert b"590.19" not in from_north  # north hosts the hidden node
    for text in {cell for rows in inner.values() for row in rows for cell in row}:
        hashes = digest(text), digest(text, 1), blake2b(text.encode(), digest_size=8).digest()
        assert not [each for each in (text.encode(), *hashes) if each in from_north + from_south], text


def test_the_packets_do_not_depend_on_inner_ids_and_names(owners):
    """Then no hash of one can be in them, however it was made."""

    def exchange(prefix):
        members, sent = {}, []
        for number, (name, table) in enumerate(owners.tables.items()):
            renamed = re.sub(r"\b(lake|works|hill|gate|east|west|[NS]\d)\b", rf"{prefix}\1", table)
            inputs = OwnFiles(*owners.write(name, renamed), ReadOptions(open_ends=True)).load().inputs
            timing = Timing.of(priced(("a", "b", {})))
            members[name] = Member(inputs, timing, 10**6, new_incarnation(number), lambda n=number: n, 0)
        for now_us in range(0, 3 * 10**6, 10**4):
            for name, member in members.items():
                for peer, packet in member.poll(now_us):
                    sent.append(packet)
                    with suppress(PacketError):
                        members[peer].receive(name, packet, now_us)
        assert all(member.answers[0].verdict.gap == 0 for member in members.values())
        return sent

    assert exchange("x") == exchange("other-")


def test_join_returns_the_first_complete_answer(owners):
    table, _ = owners.write("north")
    config = NodeFile(
        id="north",
        address=owners.address("north"),
        neighbours={"south": owners.address("south")},
        resolution="0.01",
    )
    options = {"read": ReadOptions(open_ends=True), "timeout_s": 30}
    with ThreadPoolExecutor(1) as thread:
        south = thread.submit(join, *owners.write("south"), **options)
        assert flows(join(table, config, **options)) == owners.flows["north"]
        assert south.result().flows[0].flow == Decimal("598.94")


def test_join_says_whom_it_has_waited_for_in_vain(owners):
    answer = join(*owners.write("north"), timeout_s=0.3, silence_s=0.1)
    assert (answer.outcome, answer.waiting_for, answer.flows) == ("undecided", ["south"], [])
    assert answer.reason.startswith(
        "timed out after 0.3 s without a complete answer; still waiting for south"
    )


@pytest.mark.parametrize(
    ("table", "settings", "options", "message"),
    [
        (
            "from,to,count\na,south,1.25\n",
            {"resolution": None},
            {},
            r"north.csv: .* give it with resolution='0.01'",
        ),
        ("from,to\na,b\nsouth,south\n", {}, {}, r"north.csv, line 3: both south and south are neighbours"),
        (None, {"edges": []}, {}, r"north.json, line 1 \(edges\): an owner's config has no 'edges'"),
        (None, {"address": None}, {}, r"north.json: owner north has no address"),
        (None, {"id": None}, {}, r"north.json.*the key 'id' is missing"),
        (None, {}, {"open": ["south"]}, r"open: south is a neighbour"),
        (None, {}, {"owners": 2}, r"owners does not apply to an owner's own table"),
    ],
)
def test_bad_input_is_named(owners, table, settings, options, message):
    with pytest.raises(InputError, match=message):
        join(*owners.write("north", table, **settings), read=ReadOptions(**options))
