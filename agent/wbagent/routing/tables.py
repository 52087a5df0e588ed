"""Links and routes, as files list them."""

from collections.abc import Collection
from functools import cache
from typing import Annotated, Literal

from pydantic import FailFast, Field, PlainSerializer, PlainValidator, TypeAdapter

from wbfields import FieldError, Name, Section, Whole, shown

BOTH_WAYS: Literal["both-ways"] = "both-ways"
ALONG_EDGES: Literal["along-edges"] = "along-edges"
WORDS = (BOTH_WAYS, ALONG_EDGES)

Pair = tuple[str, str]
"""A sender and a receiver."""
_Count = Annotated[Whole, Field(ge=0, le=10**7)]


class OneWayLink(Section):
    sender: Name = Field(validation_alias="from", serialization_alias="from")
    receiver: Name = Field(validation_alias="to", serialization_alias="to")


@cache
def _links() -> TypeAdapter[tuple[OneWayLink, ...]]:
    return TypeAdapter(Annotated[tuple[OneWayLink, ...], FailFast()])


def _word_or_links(value: object) -> object:
    if isinstance(value, list | tuple):
        for place, link in enumerate(value):
            if not isinstance(link, dict | OneWayLink):
                raise FieldError(f"expected a link such as {{from: a, to: b}}, not {shown(link)}", place)
        return _links().validate_python(value)
    if not isinstance(value, str) or value not in WORDS:
        is_file = isinstance(value, str) and "." in value
        hint = "; wblaunch convert --communication puts a table of them into the network" if is_file else ""
        raise ValueError(f"expected {BOTH_WAYS}, {ALONG_EDGES} or a list of links, not {shown(value)}{hint}")
    return value


def _as_written(value: str | tuple[OneWayLink, ...]) -> object:
    return (
        value
        if isinstance(value, str)
        else tuple({"from": each.sender, "to": each.receiver} for each in value)
    )


Communication = Annotated[
    str | tuple[OneWayLink, ...], PlainValidator(_word_or_links), PlainSerializer(_as_written)
]


class Route(Section):
    """The way from an agent to one of its neighbours, as far as one agent on it needs to know."""

    origin: Name = Field(validation_alias="from", serialization_alias="from")
    destination: Name = Field(validation_alias="to", serialization_alias="to")
    hops: _Count
    previous: Name | None = None
    """None at the origin."""
    next: Name | None = None
    """None at the destination."""
    apart: bool = False
    """Its ends are in another component than this relay, whose own verdict then says nothing of theirs."""


class Routing(Section):
    """One agent's routing table, with two measures of the whole network that timers need."""

    longest: _Count
    """The hops of the longest route."""
    depth: _Count
    """The most agents that a verdict passes on its way down a tree."""
    routes: Annotated[tuple[Route, ...], FailFast()] = ()

    @property
    def senders(self) -> list[str]:
        """Those that it hears."""
        return sorted({route.previous for route in self.routes if route.previous is not None})

    @property
    def receivers(self) -> list[str]:
        """Those that it sends to."""
        return sorted({route.next for route in self.routes if route.next is not None})

    def contacts(self, agent: str) -> list[str]:
        """Both of those, and its neighbours: all whose keys it needs."""
        neighbours = (route.destination for route in self.routes if route.origin == agent)
        return sorted({*self.senders, *self.receivers, *neighbours})

    def links(self, agent: str) -> list[Pair]:
        return [(each, agent) for each in self.senders] + [(agent, each) for each in self.receivers]

    def check(self, agent: str, neighbours: Collection[Pair], links: Collection[Pair]) -> None:
        """Raises `FieldError` unless it fits the rest of a split file."""
        again = "; split the network again"
        if not set(self.links(agent)) <= set(links):
            raise FieldError(f"this file was split with other links{again}", "communication")
        for place, route in enumerate(self.routes):
            ends = (route.origin == agent, route.destination == agent)
            if ends != (route.previous is None, route.next is None) or all(ends) or not route.hops:
                raise FieldError(
                    f"this route does not lead by way of {agent}{again}", "routing", "routes", place
                )
        ways = [(route.origin, route.destination) for route in self.routes]
        if len(set(ways)) < len(ways) or {way for way in ways if agent in way} != set(neighbours):
            raise FieldError(f"there must be one route to and from each neighbour{again}", "routing")
