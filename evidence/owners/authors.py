"""Keeps the files of live owners, and changes them at random: their parts of a network file, or their tables.

Each edge has a hidden flow that its bounds allow, and the supplies follow from those. So most editions have
a solution.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass
from decimal import Decimal
from itertools import count
from random import Random

from evidence.live_simulator import Backup, Event, Pause, Put, Start, Stop
from evidence.owners.joined import UNCLEAR
from evidence.scenarios import Draft
from evidence.schedules import Mishaps
from wbagent import Network
from wbagent.files.liveconfig import LiveNetwork
from wbagent.model.inputs import DistrictInputs, OwnTable, Unit
from wbagent.model.view import NO_FLOOR

Change = Callable[[], list[Event]]
_LONG_NAME = "Übergabestelle an der östlichen Grenze, hinter dem alten Wehr, Nummer "


@dataclass(eq=False)
class Way:
    """An edge with its hidden flow, which is in steps, and its other keys as a file has them."""

    tail: str
    head: str
    flow: int
    keys: Draft

    @property
    def draft(self) -> Draft:
        return {"from": self.tail, "to": self.head, **self.keys}


class _Unchecked(LiveNetwork):
    def _check_minimum(self) -> None:
        """As with an owner's table, it is for the agents to find out."""


class OwnersAuthor(Mishaps[DistrictInputs], ABC):
    """What both kinds of file have in common. An owner may read an edit only with a later one."""

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self.scale = random.choice([3, 5, 20, 20, 1000, 10**10])
        self.step = Decimal(random.choice(["1", "1", "1", "0.5", "0.01"]))
        self.costs, self.counts = random.choice([(0, 0), (0.5, 0), (0, 0.9), (0.4, 0.4)])
        self.slips = random.choice([0, 0, 0.1])
        """How often a row is drawn with no regard for its hidden flow."""
        self.settings: Draft = {
            "fit": random.choice(["squares", "absolute"]),
            "any_solution": random.random() < 0.05,
            "gap": random.choice([*[None] * 9, "0.01"]),
            "resolution": self.step,
        }
        self.owner_of: dict[str, str] = {}
        self.opened: set[str] = set()
        self.ways: list[Way] = []
        self._paused: set[str] = set()
        self._backed_up = ""
        self._numbers = count()
        for owner in random.sample("pqrstu", random.choice([1, 2, 2, 2, 3, 3, 4, 5])):
            for _ in range(random.choice([1, 1, 2, 3, 5])):
                self._add_node(owner)

    @abstractmethod
    def inputs(self) -> dict[str, DistrictInputs]:
        """Every owner's, of the latest edition."""

    @abstractmethod
    def whole(self, owners: Collection[str]) -> Network:
        """What these owners must solve once all is calm."""

    @abstractmethod
    def edits(self) -> list[Callable[[], None]]: ...

    def changes(self) -> list[Change]:
        mishaps = [self.crash_or_return, self.restart, self.pause, self.partition, self.back_up]
        return [*[self.edit] * 7, *mishaps]

    def edit(self) -> list[Event]:
        self.random.choice(self.edits())()
        return self.hand_out(self.random.choice([1, 1, 0.5]))

    def hand_out(self, share: float = 1) -> list[Event]:
        latest, events = self.inputs(), list[Event]()
        for owner in [each for each in self.files if each not in latest]:
            del self.files[owner]
            self.down.discard(owner)
            events.append(Stop(owner, says_farewell=self.random.random() < 0.5))
        for owner, inputs in latest.items():
            is_new = owner not in self.files
            if is_new or (inputs != self.files[owner] and self.random.random() < share):
                self.files[owner] = inputs
                events += [Put(inputs), *[Start(owner)] * is_new]
        return events

    def pause(self) -> list[Event]:
        owner = self.random.choice(sorted(self._paused or self.files))
        self._paused ^= {owner}
        return [Pause(owner, owner in self._paused, self.random.random() < 0.5)]

    def back_up(self) -> list[Event]:
        """Or restarts from the last backup."""
        if self._backed_up not in self.files:
            self._backed_up = self.random.choice(list(self.files))
            return [Backup(self._backed_up)]
        self.down.discard(self._backed_up)
        return [Stop(self._backed_up), Backup(self._backed_up, restores=True), Start(self._backed_up)]

    def partition(self) -> list[Event]:
        return super().partition() if self.blocked or len(self.files) > 1 else []

    def heal(self) -> list[Event]:
        return [*(Pause(owner, False) for owner in sorted(self._paused)), *self.hand_out(), *super().heal()]

    def _add_node(self, owner: str) -> str:
        """Each owner numbers its nodes from 0. Only a network file needs the owner's letter before that."""
        node = f"{owner}{sum(name[0] == owner for name in self.owner_of)}"
        self.owner_of[node] = owner
        if self.random.random() < 0.15:
            self.opened.add(node)
        return node

    def _flow(self) -> int:
        return self.random.choice([0, self.random.randint(-self.scale // 4, self.scale)])

    def _keys(self, flow: int) -> Draft:
        random, scale = self.random, self.scale
        steps = {"lower": flow - random.randint(0, scale)}
        if random.random() < 0.85:
            steps["upper"] = flow + random.randint(0, scale)
        if random.random() < self.counts:
            steps["count"] = flow + random.randint(-scale, scale)
        if random.random() < 0.05:
            steps["initial"] = flow
        elif random.random() < self.slips:
            steps["lower"] = steps.get("upper", flow + scale) + (random.random() < 0.2)
        keys: Draft = {key: amount * self.step for key, amount in steps.items()}
        if "count" in keys and random.random() < 0.5:
            keys["sigma"] = random.choice(["1", "0.5", "3", "7.3", "1000"])
        if random.random() < self.costs:
            keys["cost"] = random.randint(-3 * ("upper" in keys), 9) / random.choice([1, 1, 4])
        return keys

    def _add_way(self, tail: str, head: str) -> None:
        for _ in range(self.random.choice([1] * 12 + [2, 2, 8])):
            flow, name = self._flow(), self.random.choice([None, None, "x"])
            self.ways.append(Way(tail, head, flow, self._keys(flow) | {"name": name}))

    def _redraw_way(self) -> None:
        if self.ways:
            way = self.random.choice(self.ways)
            way.keys = self._keys(way.flow) | {"name": way.keys["name"]}

    def _drop_way(self) -> None:
        if self.ways:
            self.ways.remove(self.random.choice(self.ways))

    def _shuffle(self) -> None:
        self.random.shuffle(self.ways)

    def _open_or_close(self) -> None:
        self.opened ^= {self.random.choice(list(self.owner_of))}

    def _nodes(self, owners: Collection[str], ways: list[Way]) -> list[Draft]:
        supplies = {node: 0 for node, owner in self.owner_of.items() if owner in owners}
        for way in ways:
            for node, sign in ((way.tail, 1), (way.head, -1)):
                if node in supplies and node not in self.opened:
                    supplies[node] += sign * way.flow
        return [
            {"id": n, "supply": each * self.step, "open": n in self.opened} for n, each in supplies.items()
        ]


class FileAuthor(OwnersAuthor):
    """One network file, of which each owner takes its part."""

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        nodes = random.sample(list(self.owner_of), len(self.owner_of))
        for place, node in enumerate(nodes):
            if place and random.random() < 0.9:
                self._add_way(*random.sample([node, random.choice(nodes[:place])], 2))
        for _ in range(random.randint(0, len(nodes))):
            self._add_any_way()
        self.hand_out()

    def inputs(self) -> dict[str, DistrictInputs]:
        network = self.whole(set(self.owner_of.values()))
        return {owner: DistrictInputs.of(network, owner) for owner in network.agents}

    def whole(self, owners: Collection[str]) -> Network:
        nodes = self._nodes(owners, self.ways)
        for node in nodes:
            if [name for name, owner in self.owner_of.items() if owner == node["id"]] != [node["id"]]:
                node["owner"] = self.owner_of[node["id"]]
        edges = [way.draft for way in self.ways if self.owner_of[way.tail] in owners]
        return _Unchecked.model_validate({"nodes": nodes, "edges": edges, **self.settings})

    def edits(self) -> list[Callable[[], None]]:
        rare = [self._shuffle, self._open_or_close]
        return [*[self._redraw_way, self._drop_way, self._add_any_way, self._move_node] * 3, *rare]

    def _add_any_way(self) -> None:
        self._add_way(*self.random.choices(list(self.owner_of), k=2))

    def _move_node(self) -> None:
        """To another owner, to a new one, or to none but itself. An owner that is left with no node stops."""
        node = self.random.choice(list(self.owner_of))
        self.owner_of[node] = self.random.choice([*self.owner_of.values(), f"new{next(self._numbers)}", node])


@dataclass(eq=False)
class Tie:
    """A border between two tables. Each row runs between a node and `hidden`, as in the whole network."""

    owners: tuple[str, str]
    name: str | None
    slot: str
    """The `only` one of its name, or one of two: `out` of the first owner and `in`, or both unclear."""
    flow: int
    """Out of the first owner."""
    rows: dict[str, Way]

    @property
    def hidden(self) -> str:
        return f"{'-'.join(self.owners)} {self.name or ''} {self.slot}"

    @property
    def points_alike(self) -> bool:
        return len({row.head == self.hidden for row in self.rows.values()}) == 1


class TableAuthor(OwnersAuthor):
    """A table for each owner, whose inner ids clash with the others'."""

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self.owners = list(dict.fromkeys(self.owner_of.values()))
        self.ties: list[Tie] = []
        self._unlisted: list[tuple[str, list[Tie]]] = []
        """The ties that an owner has left out of its table, all or none of each list."""
        self._odd: dict[str, Draft] = {}
        """The settings in which an owner differs from the rest."""
        self._units = {owner: random.choice(["", "m3"]) for owner in self.owners}
        self._stale_neighbours: set[tuple[str, str]] = set()
        for _ in range(random.randint(len(self.owner_of) // 2, 2 * len(self.owner_of))):
            self._add_inner_way()
        for place, owner in enumerate(self.owners[1:], 1):
            self._add_ties((owner, random.choice(self.owners[:place])))
        for _ in range(random.randint(0, 2 * len(self.owners))):
            self._add_ties()
        self.hand_out()

    def inputs(self) -> dict[str, DistrictInputs]:
        return {owner: self._table(owner) for owner in self.owners}

    def whole(self, owners: Collection[str]) -> Network:
        ties = [tie for tie in self.ties if tie.owners[0] in owners]
        nodes = self._nodes(owners, self._all_ways()) + [{"id": str(n)} for n in range(len(ties))]
        edges = [way.draft for way in self.ways if self.owner_of[way.tail] in owners]
        lifted = []
        for number, tie in enumerate(ties):
            for owner, row in tie.rows.items():
                has_counts = any("count" in way.keys for way in self._all_ways() if self._lists(owner, way))
                lifted += [len(edges)] * (tie.points_alike and "lower" not in row.keys)
                end = "to" if row.head == tie.hidden else "from"
                edges.append({"lower": int(not has_counts)} | row.draft | {end: str(number)})
        network = _Unchecked.model_validate({"nodes": nodes, "edges": edges, **self.settings})
        floor = {"lower": NO_FLOOR * self.step}  # no file could state it
        rows = (
            edge.model_copy(update=floor) if at in lifted else edge for at, edge in enumerate(network.edges)
        )
        return network.model_copy(update={"edges": tuple(rows)})

    def edits(self) -> list[Callable[[], None]]:
        often = [self._redraw_row, self._redraw_row, self._add_ties, self._drop_ties, self._leave_out]
        rare = [self._shuffle, self._open_or_close, self._drop_way, self._add_inner_way, self._differ]
        return [*often * 2, *rare, self._redraw_way, self._add_unclear_ties]

    def heal(self) -> list[Event]:
        self._unlisted, self._odd, self._stale_neighbours = [], {}, set()
        self.ties = [tie for tie in self.ties if tie.slot != UNCLEAR]
        return super().heal()

    def _table(self, owner: str) -> DistrictInputs:
        left_out = [tie for who, ties in self._unlisted if who == owner for tie in ties]
        ties = {tie.rows[owner]: tie for tie in self.ties if owner in tie.owners}
        peers = {row: next(each for each in tie.owners if each != owner) for row, tie in ties.items()}
        neighbours = {*peers.values(), *(peer for who, peer in self._stale_neighbours if who == owner)}
        rows = [way for way in self._all_ways() if self._lists(owner, way) and ties.get(way) not in left_out]
        edges = [
            row.draft | {key: end[1:] if end in self.owner_of else peers[row] for key, end in ends.items()}
            for row in rows
            for ends in [{"from": row.tail, "to": row.head}]
        ]
        nodes = [node | {"id": node["id"][1:]} for node in self._nodes([owner], self._all_ways())]
        nodes += [{"id": peer, "open": True} for peer in sorted(neighbours)]
        settings = self.settings | {"unit": self._units[owner]} | self._odd.get(owner, {})
        unit = settings.pop("unit")
        network = _Unchecked.model_validate({"nodes": nodes, "edges": edges, **settings})
        places = {place: ties[row].hidden for place, row in enumerate(rows) if row in ties}
        defaults = frozenset(place for place in places if "lower" not in rows[place].keys)
        return DistrictInputs.of(
            network, owner, neighbours, OwnTable(owner, places, defaults, Unit(unit, unit))
        )

    def _all_ways(self) -> list[Way]:
        """Two sides list their ties in opposite orders."""
        firsts, seconds = ([tie.rows[tie.owners[side]] for tie in self.ties] for side in (0, 1))
        return [*firsts, *self.ways, *reversed(seconds)]

    def _lists(self, owner: str, way: Way) -> bool:
        return owner in (self.owner_of.get(way.tail), self.owner_of.get(way.head))

    def _any_node(self, owner: str) -> str:
        return self.random.choice([node for node, each in self.owner_of.items() if each == owner])

    def _add_inner_way(self) -> None:
        tail = self.random.choice(list(self.owner_of))
        self._add_way(tail, self._any_node(self.owner_of[tail]))

    def _add_ties(self, owners: Collection[str] = (), slots: Collection[str] = ()) -> None:
        """A name is never used again, so that editions cannot differ on what it stands for."""
        if len(self.owners) < 2:
            return
        random = self.random
        first, second = sorted(owners or random.sample(self.owners, 2))
        name: str | None = f"{random.choice(['t', 't', _LONG_NAME])}{next(self._numbers)}"
        if owners and random.random() < 0.6:
            name = None
        for slot in slots or random.choice([["only"], ["only"], ["out", "in"]]):
            flow = (
                self._flow()
                if slot == "only"
                else random.randint(1, self.scale) * (-1 if slot == "in" else 1)
            )
            tie = Tie((first, second), name, slot, flow, {})
            tie.rows = {owner: self._row(tie, owner, self._any_node(owner)) for owner in tie.owners}
            self._lift(tie)
            self.ties.insert(random.randint(0, len(self.ties)), tie)
        self._stale_neighbours |= {(first, second), (second, first)} if random.random() < 0.5 else set()

    def _add_unclear_ties(self) -> None:
        self._add_ties(slots=[UNCLEAR] * 2)

    def _row(self, tie: Tie, owner: str, node: str) -> Way:
        """Where two ties share a name, a row shows the way by its count's sign, or by pointing so."""
        random, outflow = self.random, tie.flow if owner == tie.owners[0] else -tie.flow
        leaves = random.random() < 0.5 if random.random() < 0.4 else (outflow, owner) > (0, tie.owners[0])
        flow = outflow if leaves else -outflow
        keys = self._keys(flow) | {"name": tie.name}
        if tie.slot != "only" and ("count" in keys or flow < 0):
            keys["count"] = flow * random.randint(1, 2) * self.step
        if "initial" not in keys and random.random() < (0.5 if flow * self.step >= 1 else self.slips):
            del keys["lower"]
        return Way(node, tie.hidden, flow, keys) if leaves else Way(tie.hidden, node, flow, keys)

    def _lift(self, tie: Tie) -> None:
        """Two rows that point alike often have no lower bound, whatever their flow."""
        for row in tie.rows.values():
            if tie.points_alike and "initial" not in row.keys and self.random.random() < 0.6:
                row.keys.pop("lower", None)

    def _redraw_row(self) -> None:
        """Its bounds and figures, and perhaps the way that it points."""
        if self.ties:
            tie = self.random.choice(self.ties)
            old = tie.rows[owner := self.random.choice(tie.owners)]
            tie.rows[owner] = self._row(tie, owner, old.tail if old.head == tie.hidden else old.head)

    def _namesakes(self, tie: Tie) -> list[Tie]:
        return [each for each in self.ties if (each.owners, each.name) == (tie.owners, tie.name)]

    def _drop_ties(self) -> None:
        if self.ties:
            gone = self._namesakes(self.random.choice(self.ties))
            self.ties = [tie for tie in self.ties if tie not in gone]

    def _leave_out(self) -> None:
        """Or lists again. No side lacks the row that runs in while it has the one that runs out."""
        if self._unlisted and self.random.random() < 0.5:
            self._unlisted.pop()
        elif self.ties:
            tie = self.random.choice(self.ties)
            ties = [tie] if tie.slot == "out" else self._namesakes(tie)
            self._unlisted.append((self.random.choice(tie.owners), ties))

    def _differ(self) -> None:
        odd: list[Draft] = [
            {"unit": "l"},
            {"resolution": self.step / 2},
            {"fit": "squares"},
            {"fit": "absolute"},
        ]
        self._odd = {} if self._odd else {self.random.choice(self.owners): self.random.choice(odd)}
