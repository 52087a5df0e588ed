"""Each agent's part of a network, as a network of its own: its nodes, their edges, and its neighbours."""

from collections.abc import Iterator, Sequence

from wbagent.model.network import Network, Node, Owner
from wbagent.model.nodefile import require_both_ways
from wbagent.model.parts import District, Local
from wbagent.routing.tables import BOTH_WAYS, OneWayLink, Pair, Routing
from wbagent.store.fingerprints import fingerprint


def district_files(network: Network) -> dict[str, Network]:
    """For each live agent of a network with owners. An edit changes only the files of those it touches."""
    require_both_ways(network)
    return {
        agent: _part(network, agent, numbers, network.round_ms, District(id=agent))
        for agent, numbers in _edge_numbers(network)
    }


def split_files(network: Network) -> dict[str, Network]:
    """For each one-shot agent, with what only the whole network can tell it."""
    whole = fingerprint(network)
    # The default round depends on faults elsewhere, which a file will not show.
    round_ms = network.round_length_ms if network.faults.links else network.round_ms
    routings = network.routing_tables(network.agents)
    links: dict[str, list[Pair]] = {agent: [] for agent in network.agents}
    for link in sorted(network.links) if routings else ():  # a program also uses those that no route does
        for end in link:
            links[end].append(link)
    return {
        agent: _part(
            network,
            agent,
            numbers,
            round_ms,
            _section(network, agent, numbers, whole),
            routings.get(agent),
            links[agent],
        )
        for agent, numbers in _edge_numbers(network)
    }


def _edge_numbers(network: Network) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Each agent, with the places of the edges that touch its nodes."""
    numbers: dict[str, list[int]] = {agent: [] for agent in network.agents}
    for number, edge in enumerate(network.edges):
        for agent in {network.owner_of[edge.tail], network.owner_of[edge.head]}:
            numbers[agent].append(number)
    return ((agent, tuple(own)) for agent, own in numbers.items())


def _section(network: Network, agent: str, numbers: tuple[int, ...], whole: str) -> Local | District:
    forest, staged = network.forest, network.needs_stages
    if not network.has_owners:
        return Local(id=agent, **forest[agent]._asdict(), edge_numbers=numbers, network=whole, staged=staged)
    nodes = network.districts[agent]
    parents = {name: parent for name in nodes if (parent := forest[name].parent) is not None}
    parents |= {child: name for name in nodes for child in forest[name].children}
    return District(id=agent, edge_numbers=numbers, network=whole, staged=staged, parents=parents)


def _part(
    network: Network,
    agent: str,
    numbers: tuple[int, ...],
    round_ms: float | None,
    section: Local | District,
    routing: Routing | None = None,
    links: Sequence[Pair] = (),
) -> Network:
    edges, owner_of = tuple(network.edges[number] for number in numbers), network.owner_of
    ends = dict.fromkeys(end for edge in edges for end in (edge.tail, edge.head))
    beyond = [network.by_id[end] for end in ends if owner_of[end] != agent]
    contacts = list(dict.fromkeys(owner_of[node.id] for node in beyond))
    if routing:
        contacts = sorted({*contacts, *(end for link in links for end in link)} - {agent})
    beyond += [
        each for name in contacts if name not in ends and isinstance(each := network.agents[name], Node)
    ]
    receivers = {receiver for _, receiver in links} if routing else contacts
    addresses = {name: network.agents[name].address for name in (agent, *receivers)}
    owners = (network.agents[name] for name in (agent, *contacts))
    return Network(
        algorithm=network.algorithm,
        round_ms=round_ms,
        fit=network.fit,
        any_solution=network.any_solution,
        gap=network.gap,
        resolution=network.resolution,
        owners=tuple(
            Owner(id=each.id, address=addresses.get(each.id), key=each.key)
            for each in owners
            if isinstance(each, Owner)
        ),
        nodes=(
            *(network.by_id[name] for name in network.districts[agent]),
            *(
                Node(
                    id=node.id,
                    address=None if node.owner else addresses.get(node.id),
                    key=node.key,
                    owner=node.owner,
                )
                for node in beyond
            ),
        ),
        edges=edges,
        faults=network.faults.felt_by(agent, contacts),
        local=section if isinstance(section, Local) else None,
        district=section if isinstance(section, District) else None,
        communication=tuple(OneWayLink(sender=a, receiver=b) for a, b in links) if routing else BOTH_WAYS,
        routing=routing,
        stuck_rounds=network.stuck_rounds,
    )
