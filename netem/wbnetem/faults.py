"""The `faults` section of a network file, and what it means for one direction of one link."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, FailFast, Field, model_validator

from wbfields import FieldError, Milliseconds, Name, Probability, Section, Whole, parse_number

_LONGEST_BURST = 1_000_000


def _as_range(value: object) -> object:
    ends = value if isinstance(value, list | tuple) else (value, value)
    as_in_the_option = isinstance(value, str) and re.fullmatch(r"[\d.]+ *- *[\d.]+", value)
    if len(ends) != 2 or as_in_the_option:
        raise ValueError("a delay is one number or [shortest, longest]")
    return ends


def _in_order(delay_ms: tuple[float, float]) -> tuple[float, float]:
    if delay_ms[0] > delay_ms[1]:
        raise ValueError(f"the shortest delay, {delay_ms[0]:g}, is above the longest, {delay_ms[1]:g}")
    return delay_ms


def _not_total(drop: float) -> float:
    if drop >= 1:
        raise ValueError("drop must be below 1, or no packet would ever arrive")
    return drop


def _parse_burst(value: object) -> float:
    if not 1 <= (number := parse_number(value)) <= _LONGEST_BURST:
        raise ValueError(f"a burst is a mean number of packets, from 1 to {_LONGEST_BURST:,}, not {number}")
    return float(number)


def _lasting(mean_ms: float) -> float:
    if mean_ms < 1:
        raise ValueError(f"a link stays up or down for at least 1 ms on average, not {mean_ms:g}")
    return mean_ms


def _as_list(value: object) -> object:
    if value in ([], ()):
        raise ValueError("the list names no nodes")
    return value if isinstance(value, list | tuple) else [value]


Delay = Annotated[tuple[Milliseconds, Milliseconds], BeforeValidator(_as_range), AfterValidator(_in_order)]
Drop = Annotated[Probability, AfterValidator(_not_total)]
Burst = Annotated[float, BeforeValidator(_parse_burst)]
MeanTime = Annotated[Milliseconds, AfterValidator(_lasting)]
Names = Annotated[tuple[Name, ...], Field(fail_fast=True), BeforeValidator(_as_list)]


@dataclass(frozen=True, slots=True)
class Impairment:
    """What happens to the packets in one direction of one link."""

    delay_ms: tuple[float, float] = (0.0, 0.0)
    drop: float = 0.0
    duplicate: float = 0.0
    burst: float | None = None
    """The mean length of a run of lost packets. Without it, each is lost independently."""

    def __bool__(self) -> bool:
        return bool(self.delay_ms[1] or self.drop or self.duplicate)

    @property
    def drop_after_loss(self) -> float:
        """The chance that Gilbert's model stays in its bad state, in which all is lost."""
        return 1 - 1 / self.burst if self.burst and self.drop else self.drop

    @property
    def drop_after_arrival(self) -> float:
        """The chance that it enters that state."""
        return self.drop / (self.burst * (1 - self.drop)) if self.burst else self.drop

    def require_possible(self, *path: str | int) -> None:
        """At least one packet arrives between two runs, so a high loss needs long runs."""
        drop = Fraction(str(self.drop))
        if self.burst and Fraction(str(self.burst)) < (least := drop / (1 - drop)):
            cause = f"with drop {self.drop:g}, burst must be at least {math.ceil(100 * least) / 100:g}"
            raise FieldError(f"{cause}: runs of {self.burst:g} are too short to lose that share", *path)


class Outages(Section):
    """Each link goes down and up again, in both directions at once, for times that are exponential."""

    up_ms: MeanTime
    down_ms: MeanTime

    @property
    def share_down(self) -> float:
        return self.down_ms / (self.up_ms + self.down_ms)

    @property
    def wait_ms(self) -> float:
        """The mean time, from any moment, until the link is up."""
        return self.share_down * self.down_ms

    @property
    def memory_ms(self) -> float:
        """The mean time after which a link's state no longer depends on what it was."""
        return self.up_ms * self.share_down

    def still_down(self, after_ms: float) -> float:
        """The chance that a link which is down now is down then too."""
        return self.share_down + (1 - self.share_down) * math.exp(-after_ms / self.memory_ms)


class LinkFaults(Section):
    """Overrides for the packets that one node sends over one link."""

    sender: Name = Field(validation_alias="from", serialization_alias="from")
    receiver: Name = Field(validation_alias="to", serialization_alias="to")
    delay_ms: Delay | None = None
    drop: Drop | None = None
    duplicate: Probability | None = None
    burst: Burst | None = None


class Crash(Section):
    """A node is killed at `at_ms` and started again `for_ms` later."""

    node: Name
    at_ms: Milliseconds
    for_ms: Milliseconds = 0.0
    lose_state: bool = False


class Partition(Section):
    """For a while, no packet passes between two sets of nodes. Without `to`, the second is the rest."""

    senders: Names = Field(validation_alias="from", serialization_alias="from")
    receivers: Names | None = Field(default=None, validation_alias="to", serialization_alias="to")
    at_ms: Milliseconds = 0.0
    for_ms: Milliseconds
    one_way: bool = False

    @model_validator(mode="after")
    def _sides_are_apart(self) -> Self:
        if both := set(self.senders).intersection(self.receivers or ()):
            raise FieldError(f"node {min(both)} is on both sides of the partition", "to")
        return self

    def blocks(self, sender: str, receiver: str) -> bool:
        return self._crosses(sender, receiver) or (not self.one_way and self._crosses(receiver, sender))

    def _crosses(self, sender: str, receiver: str) -> bool:
        beyond = receiver not in self.senders if self.receivers is None else receiver in self.receivers
        return beyond and sender in self.senders


class Faults(Section):
    """Everything that goes wrong on purpose in a run."""

    delay_ms: Delay = (0.0, 0.0)
    drop: Drop = 0.0
    duplicate: Probability = 0.0
    seed: Whole = 0
    links: Annotated[tuple[LinkFaults, ...], FailFast()] = ()
    crashes: Annotated[tuple[Crash, ...], FailFast()] = ()
    partitions: Annotated[tuple[Partition, ...], FailFast()] = ()
    burst: Burst | None = None
    outages: Outages | None = None

    @model_validator(mode="after")
    def _no_repeats(self) -> Self:
        seen = set()
        for place, link in enumerate(self.links):
            if (link.sender, link.receiver) in seen:
                raise FieldError(f"a second override from {link.sender} to {link.receiver}", "links", place)
            seen.add((link.sender, link.receiver))
        back_ms: dict[str, float] = {}
        for place, crash in sorted(enumerate(self.crashes), key=lambda item: item[1].at_ms):
            if crash.at_ms <= back_ms.get(crash.node, -1):
                raise FieldError(f"node {crash.node} is still down from an earlier crash", "crashes", place)
            back_ms[crash.node] = crash.at_ms + crash.for_ms
        return self

    @model_validator(mode="after")
    def _bursts_fit(self) -> Self:
        self.everywhere.require_possible("burst")
        for place, link in enumerate(self.links):
            self.between(link.sender, link.receiver).require_possible("links", place)
        return self

    def between(self, sender: str, receiver: str) -> Impairment:
        return self._overrides.get((sender, receiver), self.everywhere)

    def felt_by(self, node: str, neighbours: Sequence[str]) -> Self:
        """Those that touch one node, naming no other than its neighbours."""
        known, partitions = [node, *neighbours], []
        for each in self.partitions:
            if any(each.blocks(node, peer) or each.blocks(peer, node) for peer in neighbours):
                senders = tuple(name for name in known if name in each.senders)
                receivers = each.receivers and tuple(name for name in known if name in each.receivers)
                partitions.append(each.model_copy(update={"senders": senders, "receivers": receivers}))
        links = tuple(link for link in self.links if node in (link.sender, link.receiver))
        crashes = tuple(crash for crash in self.crashes if crash.node == node)
        return self.model_copy(update={"links": links, "crashes": crashes, "partitions": tuple(partitions)})

    @cached_property
    def worst(self) -> Impairment:
        """The highest value that each setting takes on any link."""
        every = [self.everywhere, *self._overrides.values()]
        return Impairment(
            (max(each.delay_ms[0] for each in every), max(each.delay_ms[1] for each in every)),
            max(each.drop for each in every),
            max(each.duplicate for each in every),
            max((each.burst for each in every if each.burst), default=None),
        )

    @cached_property
    def healed_ms(self) -> float:
        """When the last scheduled crash or partition is over."""
        scheduled: tuple[Crash | Partition, ...] = self.crashes + self.partitions
        return max((each.at_ms + each.for_ms for each in scheduled), default=0.0)

    def names(self) -> Iterator[tuple[str, tuple[str | int, ...]]]:
        """Each node that this section names, with the path to the mention."""
        for place, link in enumerate(self.links):
            yield link.sender, ("links", place, "from")
            yield link.receiver, ("links", place, "to")
        for place, crash in enumerate(self.crashes):
            yield crash.node, ("crashes", place, "node")
        for place, partition in enumerate(self.partitions):
            for name in partition.senders + (partition.receivers or ()):
                yield name, ("partitions", place)

    @cached_property
    def everywhere(self) -> Impairment:
        return Impairment(self.delay_ms, self.drop, self.duplicate, self.burst)

    @cached_property
    def _overrides(self) -> dict[tuple[str, str], Impairment]:
        return {
            (link.sender, link.receiver): Impairment(
                self.delay_ms if link.delay_ms is None else link.delay_ms,
                self.drop if link.drop is None else link.drop,
                self.duplicate if link.duplicate is None else link.duplicate,
                link.burst or self.burst,
            )
            for link in self.links
        }
