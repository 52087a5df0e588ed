import asyncio

import pytest

from support.agents import PAIR
from support.networks import addressed
from wbagent import InputError, LiveAgent, run_agent
from wbagent.keys.shared import given_key, load_keys

RANDOM = bytes(range(200, 216))


@pytest.mark.parametrize("key", [b"\n" + RANDOM[1:], RANDOM[1:] + b" ", b"\t" + RANDOM[2:] + b"\r", RANDOM])
def test_any_16_bytes_are_a_key_and_the_same_one_in_a_file(key, tmp_path):
    (tmp_path / "key").write_bytes(key)
    assert given_key(key) == given_key(bytearray(key)) == key
    assert load_keys([tmp_path / "key"]) == (key,)


@pytest.mark.parametrize("key", [RANDOM, b"sixteen letters!", "sixteen lettérs".encode()])
def test_white_space_around_a_key_that_is_long_enough_never_counts(key, tmp_path):
    (tmp_path / "key").write_bytes(b" " + key + b"\r\n")
    assert given_key(b" " + key + b"\n") == key
    assert load_keys([tmp_path / "key"]) == (key,)


def test_a_newline_does_not_make_short_text_long_enough(tmp_path):
    (tmp_path / "key").write_text("fifteen letters\n")
    for read in (lambda: load_keys([tmp_path / "key"]), lambda: given_key("fifteen letters\n")):
        with pytest.raises(InputError, match="at least 16 bytes, not 15"):
            read()


@pytest.mark.parametrize("key", [7, [], [7], {"a": 1}, RANDOM[1:]])
async def test_anything_else_is_refused_in_words(key):
    with pytest.raises(InputError, match=r"^key: "):
        await run_agent(addressed(PAIR), "a", key=key)
    with pytest.raises(InputError, match=r"^key: "):
        LiveAgent(addressed(PAIR), "a", key=key)


@pytest.mark.parametrize("keys", [("sixteen lettérs\n", "sixteen lettérs".encode()), (b" " * 16,) * 2])
async def test_agents_meet_under_such_keys(keys):
    net = addressed(PAIR)
    results = await asyncio.gather(
        *(run_agent(net, node, key=key, timeout_s=30) for node, key in zip("ab", keys, strict=True))
    )
    assert [result.outcome for result in results] == ["balanced"] * 2
    async with LiveAgent(net, "a", key=keys[0]) as a, LiveAgent(net, "b", key=[keys[1]]):
        assert (await anext(a)).members == 2
