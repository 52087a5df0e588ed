"""What each of two owners is told of a mistake between them."""

import asyncio

import pytest

from support.agents import until
from wbagent import LiveAgent, NodeFile
from wblaunch import ReadOptions, join
from wblaunch.joining.files import OwnFiles
from wblaunch.joining.output import summary


def told(answer):
    return [text[text.index(answer.id + ".csv") :] for text in answer.warnings]


async def answers(owners, old, new):
    return await owners.answers(
        owners.write("north"), owners.write("south", owners.tables["south"].replace(old, new))
    )


async def test_a_border_that_one_side_lacks_is_held(owners):
    north, south = await answers(owners, "S1,", "tie 2,gate,north,5,1\nS1,")
    assert [(each.complete, each.held) for each in (north, south)] == [(False, [])] * 2
    assert south.flows[1].flow == 0
    assert told(north) == [
        "north.csv: south lists the border 'tie 2' to north, which no row here matches, so the answer is not "
        "complete; add it, or have south remove it"
    ]
    assert told(south) == [
        "south.csv, line 3: the border 'tie 2' (gate -> north) is held, since no row of north matches it, so "
        "the answer is not complete; both need it, under one name"
    ]


async def test_rows_that_cannot_be_told_apart_are_held(owners):
    north, south = await answers(owners, "S1,", "tie 1,north,gate,5,1\nS1,")
    assert (north.complete, len(told(north)), len(told(south))) == (False, 1, 2)
    assert told(north)[0].startswith(
        "north.csv, line 4: the border 'tie 1' (works -> south) is held, since it is not clear"
    )


async def test_a_border_that_is_backwards_is_named(owners):
    north, south = await answers(owners, "north,gate", "gate,north")
    ending = "has it leaving with a positive count: one of you has it backwards"
    assert told(north) == [
        f"north.csv, line 4: the border 'tie 1' (works -> south) has a count of 590, but south {ending}"
    ]
    assert told(south) == [
        f"south.csv, line 2: the border 'tie 1' (gate -> north) has a count of 605, but north {ending}"
    ]


@pytest.mark.parametrize(("lower", "warnings"), [("", 1), ("-900", 0)])
async def test_a_count_that_drives_a_row_with_none_backwards_is_named(owners, lower, warnings):
    south = owners.write("south", f"name,from,to,count,lower\ntie 1,gate,north,,{lower}\nS1,gate,east,351,\n")
    both = await owners.answers(owners.write("north"), south)
    assert [sum("one of you has it backwards" in text for text in told(each)) for each in both] == [
        warnings
    ] * 2


async def test_the_summary_has_the_warnings_and_asks_about_closed_ends(owners):
    paths = owners.write("south", owners.tables["south"].replace("north,gate", "gate,north"))
    async with owners.running(owners.write("north")):
        [answer] = await owners.answers(paths, read=ReadOptions())
    (files := OwnFiles(*paths, ReadOptions())).load()
    warning, question = summary(answer, files.network_of(answer)).splitlines()[-2:]
    assert warning.startswith("Warning: ") and warning.endswith("one of you has it backwards")
    assert question == "Does flow enter or leave the network at east, west? If so, add --open-ends."


async def test_the_cause_outlasts_a_neighbour_that_gives_up_first(owners, caplog):
    async with owners.running(owners.write("south", resolution="0.1")):
        waiting = asyncio.create_task(asyncio.to_thread(join, *owners.write("north"), timeout_s=2))
        await until(lambda: "owner north: the members disagree" in caplog.text)
        await asyncio.sleep(0.2)
    reason = (await waiting).reason
    assert "still waiting for south" in reason and "disagree on resolution" in reason


async def test_bounds_that_leave_no_flow_are_named(owners):
    north = owners.write("north", "from,to,lower,upper\nwell,south,5,9\n")
    south = owners.write("south", "from,to,lower,upper\nnorth,town,1,4.5\n")
    at_north, at_south = await owners.answers(north, south)
    assert [(each.outcome, str(each.shortfall)) for each in (at_north, at_south)] == [
        ("infeasible", "0.5")
    ] * 2
    assert at_north.reason.endswith(
        "north.csv, line 2: the border (well -> south) has the bounds [5, 9], "
        "but south allows only [1, 4.5], so no flow fits"
    )
    assert at_south.reason.endswith("has the bounds [1, 4.5], but north allows only [5, 9], so no flow fits")


async def assert_no_answer(agents, caplog, *messages):
    await until(lambda: all(message in caplog.text for message in messages))
    assert not any(agent._unread for agent in agents)


@pytest.mark.parametrize(
    ("key", "ours", "theirs"), [("resolution", "0.01", "0.1"), ("fit", "squares", "absolute")]
)
async def test_different_settings_mean_no_answer(owners, caplog, key, ours, theirs):
    async with owners.running(owners.write("north"), owners.write("south", **{key: theirs})) as agents:
        await assert_no_answer(
            agents,
            caplog,
            f"disagree on {key}, so there is no answer: owner north has {ours}, and owner south has {theirs}",
            f"disagree on {key}, so there is no answer: owner south has {theirs}, and owner north has {ours}",
        )


def with_unit(owners, name, unit):
    return owners.write(name, owners.tables[name].replace("count", f"count ({unit})" if unit else "count"))


@pytest.mark.parametrize("unit", ["", "Kg per hour"])
async def test_a_unit_matches_its_other_spellings_and_none(owners, unit):
    north, _ = await owners.answers(with_unit(owners, "north", "kg/h"), with_unit(owners, "south", unit))
    assert north.optimal


async def test_different_units_mean_no_answer(owners, caplog):
    async with owners.running(
        with_unit(owners, "north", "kg/h"), with_unit(owners, "south", "t/h")
    ) as agents:
        await assert_no_answer(
            agents,
            caplog,
            "north.csv, line 1, column 'count (kg/h)' has kg/h, and owner south has t/h",
            "has t/h, and owner north has kg/h",
        )


async def test_even_with_an_owner_between_them_who_states_none(owners, caplog):
    files = [
        owners.write("a", "from,to,count (kg/h)\n1,b,5\n", ["b"]),
        owners.write("b", "from,to,count\na,1,5\n1,c,5\n", ["a", "c"]),
        owners.write("c", "from,to,count (t/h)\nb,1,5\n", ["b"]),
    ]
    async with owners.running(*files) as agents:
        await assert_no_answer(
            agents,
            caplog,
            "has kg/h, and an owner beyond its neighbours has another",
            "owner b: there is no answer, since two other members disagree on fit, resolution or unit",
        )


async def test_a_neighbour_that_is_no_owner_is_named_and_stays_absent(owners):
    node = NodeFile(
        id="south", address=owners.address("south"), neighbours={"north": owners.address("north")}
    )
    async with LiveAgent(node), owners.running(owners.write("north"), silence_s=0.3) as [north]:
        answer = await owners.first(north, lambda answer: True)
    assert answer.held == ["south"]
    assert [text for text in answer.warnings if text.startswith("owner south is no owner")]
