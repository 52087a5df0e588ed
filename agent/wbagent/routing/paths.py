"""Finds the routes. Every agent that reads the same links must find the same, so only ids decide ties."""

from collections.abc import Collection, Iterable, Mapping

from wbagent.routing.tables import Pair, Route


def unreachable(links: Iterable[Pair], pairs: Iterable[Pair]) -> Pair | None:
    """A pair that has no route, if any. `pairs` has each both ways, so a strong component must hold it."""
    onward, back = successors(links := list(links)), successors(link[::-1] for link in links)
    component: dict[str, set[str]] = {}
    for one, other in sorted(pairs):
        if one not in component:
            members = _search(one, onward).keys() & _search(one, back).keys()
            component |= dict.fromkeys(members, members)
        if other not in component[one]:
            return (other, one) if other in _search(one, onward) else (one, other)
    return None


def shortest_paths(links: Iterable[Pair], pairs: Iterable[Pair]) -> dict[Pair, list[str]]:
    """For each pair, the agents from the first to the second."""
    onward, paths = successors(links), {}
    for origin, destinations in successors(pairs).items():
        previous = _search(origin, onward, destinations)
        for destination in destinations:
            path = [destination]
            while path[-1] != origin:
                path.append(previous[path[-1]])
            paths[origin, destination] = path[::-1]
    return paths


def routing_tables(
    paths: Mapping[Pair, list[str]], agents: Iterable[str], components: Mapping[str, set[str]]
) -> dict[str, list[Route]]:
    """The routes that touch each of these agents. `components` has those that each agent has nodes in."""
    tables: dict[str, list[Route]] = {agent: [] for agent in agents}
    for (origin, destination), path in paths.items():
        theirs, padded = components[origin] | components[destination], [None, *path, None]
        for previous, agent, following in zip(padded, path, padded[2:], strict=False):
            if agent in tables:
                apart = bool(previous and following) and not theirs <= components[agent]
                tables[agent].append(
                    Route.model_construct(
                        origin=origin,
                        destination=destination,
                        hops=len(path) - 1,
                        previous=previous,
                        next=following,
                        apart=apart,
                    )
                )
    return tables


def successors(pairs: Iterable[Pair]) -> dict[str, list[str]]:
    onward: dict[str, list[str]] = {}
    for sender, receiver in sorted(pairs):
        onward.setdefault(sender, []).append(receiver)
    return onward


def _search(start: str, onward: Mapping[str, list[str]], until: Collection[str] = ()) -> dict[str, str]:
    """Breadth-first: each agent that is reached, and the one before it. It may stop once it has `until`."""
    previous, queue, missing = {start: start}, [start], set(until)
    for agent in queue:
        for other in onward.get(agent, ()):
            if other not in previous:
                previous[other] = agent
                queue.append(other)
                missing.discard(other)
        if until and not missing:
            break
    return previous
