import pytest

from wbagent import Network
from wblaunch.live.page.places import Places


def ring(names, places=None):
    nodes = [{"id": name, **dict(zip("xy", (places or {}).get(name, ()), strict=False))} for name in names]
    edges = [{"from": a, "to": b} for a, b in zip(names, names[1:] + names[0], strict=True)]
    return Network.model_validate({"nodes": nodes, "edges": edges})


def test_nodes_stay_put_when_others_come_and_go():
    places = Places()
    before = places.of(ring("abcdefgh")).places
    after = places.of(ring("bcdxefgh")).places
    assert all(after[marker] == before[marker] for marker in after if marker != ("x", None))
    assert max(abs(after["x", None] - after[name, None]) for name in "de") < 1


def test_given_places_are_kept_to_and_followed():
    places, given = Places(), {"a": (0, 0), "b": (10, 0), "c": (10, 10)}
    before = places.of(ring("abc", given)).places
    after = places.of(ring("dabc", given | {"c": (30, 0), "d": (0, 50)})).places
    a, b, c, d = (after[name, None] for name in "abcd")
    assert (a, b) == (before["a", None], before["b", None])
    assert [(c - a) / (b - a), (d - a) / (b - a)] == pytest.approx([3, 5j])
