"""Small networks with costs, counts and open nodes."""

from wbagent import Network


def priced(*edges, opened=(), supplies=None, **settings):
    """Each edge is (from, to, a mapping of its other keys)."""
    names = dict.fromkeys(end for edge in edges for end in edge[:2])
    return Network.model_validate(
        {
            "nodes": [{"id": n, "open": n in opened, "supply": (supplies or {}).get(n, 0)} for n in names],
            "edges": [{"from": tail, "to": head, **keys} for tail, head, keys in edges],
            **settings,
        }
    )


def counted_ring(*more, **settings):
    """Closest are flows of 989, or with `absolute` of 1000, which cost 90."""
    ring = [("a", "b", {"count": 1000}), ("b", "c", {"count": 940}), ("c", "a", {"count": 1030})]
    return priced(*ring, *more, **settings)


def first_stage_rounds(run):
    """The `max_rounds` that stop this simulation again just after its first balanced flows."""
    return round(run.history.stage_times_ms[0] / run.network.round_length_ms) + 1
