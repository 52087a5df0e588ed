"""What edits of the file do to a network's owners, and to the agents' parts."""

import asyncio
import itertools
from types import SimpleNamespace

import pytest

from wbagent import Network
from wbagent.files.netfile import amend
from wblaunch.formats import ReadOptions
from wblaunch.live import source
from wblaunch.live.edits import EdgeKey, differences
from wblaunch.live.parts import parts_of
from wblaunch.live.source import Source

PLAIN = "edges: [{from: a, to: a}]\n"
OWNED = f"nodes: [{{id: a, owner: north}}]\n{PLAIN}"


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Returns the source, its first edition, and a function that rewrites the file and reads it again."""
    clock = itertools.count()
    monkeypatch.setattr(source, "LOOK_S", 0)
    monkeypatch.setattr(source, "time", SimpleNamespace(monotonic=lambda: next(clock) / 10))

    def follow(name, text, **options):
        (path := tmp_path / name).write_text(text)
        followed = Source(path, ReadOptions(**options), amend)

        def rewrite(text):
            path.write_text(text)
            return asyncio.run(asyncio.wait_for(anext(followed.changes()), 30))

        return followed, followed.read(), rewrite

    return follow


def table(pairs):
    return "from,to\n" + "".join(f"{tail},{head}\n" for tail, head in pairs.split())


def test_no_edit_cuts_the_network_again(follow):
    followed, first, rewrite = follow("net.csv", table("ab bc cd"), owners=2)
    cut = {"owner-1": ["a", "b"], "owner-2": ["c", "d"]}
    assert first.network.districts == cut
    assert followed.edited(first, {EdgeKey("a", "b", None, 1): {"upper": "4"}}).network.districts == cut
    grown = rewrite(table("ab bc cd de ef fg xy")).network
    assert grown.districts == {"owner-1": list("abxy"), "owner-2": list("cdefg")}
    assert rewrite(table("cc")).network.districts == {"owner-2": ["c"]}
    assert rewrite(table("pq")).network.districts == {"owner-1": ["p", "q"]}
    assert rewrite(table("ab bc cd")).network.districts == cut


@pytest.mark.parametrize(
    ("old", "new", "options", "cause"),
    [
        (PLAIN, OWNED, {}, "a network cannot get its first owner while agents run; start again"),
        (OWNED, PLAIN, {}, "a network cannot lose its last owner while agents run; start again"),
        (PLAIN, OWNED, {"owners": 1}, "this network has owners already"),
    ],
)
def test_an_edit_that_changes_the_kind_of_agent_is_refused(follow, old, new, options, cause):
    _, _, rewrite = follow("net.yaml", old, **options)
    refusal = str(rewrite(new))
    assert "net.yaml: " in refusal
    assert cause in refusal


def chain(*owners, upper=5):
    nodes = [{"id": name, "owner": owner} for name, owner in zip("abcd", owners, strict=True)]
    edges = [{"from": "a", "to": "b", "upper": upper}, {"from": "b", "to": "c"}, {"from": "c", "to": "d"}]
    return Network.model_validate({"nodes": nodes, "edges": edges})


def test_changes_of_owner_are_told_by_district():
    assert list(differences(chain("x", "x", "y", "y"), chain("z", "z", "y", None))) == [
        "owner z joined",
        "owner x left",
        "a, b moved from x to z",
        "d moved from y to no owner",
    ]


def test_an_edit_changes_only_the_parts_that_it_touches():
    addresses = {name: f"127.0.0.1:{port}" for port, name in enumerate("xyd", 1)}
    old, new = (parts_of(chain("x", "x", "y", None, upper=upper), addresses) for upper in (5, 6))
    assert [name for name in addresses if old[name] != new[name]] == ["x"]
    assert {name: agent.address for name, agent in new["y"].agents.items()} == addresses
    assert list(new["x"].by_id) == ["a", "b", "c"]
