"""Seeded schedules of live owners. The referee checks every verdict, and these check how it all ends."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction
from random import Random

from evidence.epoch_check import has_minimum, left_over
from evidence.live_simulator import Block, Event, LiveSimulation, Start, Stop
from evidence.owners.authors import OwnersAuthor, TableAuthor
from evidence.scenarios import lossy
from evidence.schedules import SILENCE_US, check_last_answers, timeline, timing_for
from evidence.violation import Violation
from wbagent.model.view import Flag
from wbagent.protocol.epochs.epoch import Answer
from wbagent.protocol.messages.verdict import COST_UNIT
from wbagent.store.result import outcome_of
from wblaunch.verify.maxflow import least_imbalance
from wblaunch.verify.optimum import Optimiser
from wbnetem import Faults

_MOST_ROUNDS = 200_000
_LINGER_ROUNDS, _TIMEOUT_ROUNDS, _LOOK_ROUNDS = 3000, 60_000, 2
"""Those of `join --once`: 30 s, 600 s and 20 ms."""
_CLOSE = Fraction(1, 10**6)
"""Flows that are as good by the rounded weights may differ by this share in their true cost."""


def live(kind: Callable[[Random], OwnersAuthor], seed: int) -> bool:
    random = Random(f"live owners {seed}")
    author, faults = kind(random), Faults(**lossy(random, random.choice([0.3, 0.3, 0.8])))
    simulation = LiveSimulation(list(author.files.values()), timing_for(faults), faults, SILENCE_US)
    if random.random() < 0.6:
        _settle(simulation)
    simulation.play(timeline(author, author.changes(), faults, small=False))
    before = _settle(simulation)
    check_last_answers(simulation, author.files)
    _check_whole(author, before)
    restarted = random.sample(list(author.files), random.randint(1, len(author.files)))
    simulation.apply(*(Stop(owner, False, random.random() < 0.5) for owner in restarted))
    simulation.play({random.choice([0, 5, 100]): map(Start, restarted)})
    for owner, answer in _settle(simulation).items():
        was_best = outcome_of(before[owner].verdict) == "balanced" and not before[owner].verdict.gap
        if was_best and answer.flows != before[owner].flows:
            raise Violation("steadiness", f"restarting {', '.join(restarted)} has moved the flows of {owner}")
    return False


def once(seed: int) -> bool:
    Meeting(seed).play()
    return False


class Meeting:
    """Owners start up to 20 s apart. Each leaves as `join --once` does, and must have a complete answer.

    With an even seed, one of them is cut off for up to 10 s just as the first gets that answer.
    """

    def __init__(self, seed: int) -> None:
        random = self._random = Random(f"once {seed}")
        self._author, faults = TableAuthor(random), Faults(**lossy(random, 0.5))
        files, silence_us = self._author.files, random.choice([SILENCE_US, 5_000_000])
        timing = timing_for(random.choice([faults, Faults()]))  # the loss may be undeclared
        self._simulation = LiveSimulation(files.values(), timing, faults, silence_us)
        self._simulation.apply(*map(Stop, files))
        self._events: defaultdict[int, list[Event]] = defaultdict(list)
        self._ends: dict[str, int] = {}
        for owner in files:
            start = random.randint(0, random.choice([5, 60, 600, 2000]))
            self._events[start].append(Start(owner))
            self._ends[owner] = start + _TIMEOUT_ROUNDS
        self._taken: dict[str, Answer] = {}
        self._cuts_off = seed % 2 == 0

    def play(self) -> list[str]:
        """Returns the owners that had to stay for the whole time to linger."""
        simulation, lingered = self._simulation, []
        while self._ends:
            simulation.apply(*self._events.pop(simulation.round, ()))
            simulation.step()
            for owner, member in simulation.members.items():
                if owner not in self._taken:
                    self._look_for_answer(owner)
                is_late = simulation.round > self._ends[owner]
                if is_late or (simulation.round % _LOOK_ROUNDS == 0 and member.may_leave()):
                    if owner not in self._taken:
                        raise Violation("progress", f"{owner} leaves without a complete answer")
                    simulation.apply(Stop(owner, says_farewell=True))
                    del self._ends[owner]
                    lingered += [owner] * is_late
        _check_whole(self._author, self._taken)
        return lingered

    def _look_for_answer(self, owner: str) -> None:
        now, answers = self._simulation.round, self._simulation.hosts[owner].answers
        if answer := next((each for each in answers if not each.verdict.flags & Flag.HOLDS), None):
            self._taken[owner], self._ends[owner] = answer, now + _LINGER_ROUNDS
            if self._cuts_off and len(self._taken) == 1:
                victim = self._random.choice(list(self._author.files.values()))
                back = now + self._random.choice([30, 100, 1000])
                for peer in sorted(victim.neighbours):
                    for way in (victim.id, peer), (peer, victim.id):
                        self._events[now].append(Block(*way))
                        self._events[back].append(Block(*way, is_blocked=False))


def _settle(simulation: LiveSimulation) -> dict[str, Answer]:
    if simulation.settle(_MOST_ROUNDS) is None:
        raise Violation("progress", "it never settled")
    return {owner: simulation.hosts[owner].answers[-1] for owner in simulation.members}


def _check_whole(author: OwnersAuthor, answers: Mapping[str, Answer]) -> None:
    """Holds complete answers to the central solvers, on the network as the author means it."""
    for owner, answer in answers.items():
        owners, verdict = [owner], answer.verdict
        for each in owners:
            owners += sorted(author.files[each].neighbours.difference(owners))
        whole = author.whole(owners)
        is_feasible = not any(whole.empty_edges()) and left_over(whole, least_imbalance(whole)) == (0, 0)
        is_endless = is_feasible and whole.is_optimised and not has_minimum(whole)
        outcome = "undecided" if is_endless else "balanced" if is_feasible else "infeasible"
        if verdict.flags & Flag.HOLDS or (outcome_of(verdict), answer.owners) != (outcome, len(owners)):
            raise Violation(
                "whole", f"{owner} has no complete answer that {len(owners)} owners are {outcome}"
            )
        if outcome == "balanced" and whole.is_optimised:
            pairs = zip(whole.steps.edges, Optimiser(whole).sure().flows, strict=True)
            costs = [edge.cost_function(whole.fit).of(flow) for edge, flow in pairs]
            excess, slack = Fraction(verdict.cost or 0, COST_UNIT) - sum(costs), 1 + sum(map(abs, costs))
            if not -_CLOSE * slack <= excess <= _CLOSE * slack + Fraction(verdict.gap or 0, COST_UNIT):
                raise Violation("whole", f"the least cost is {float(sum(costs))}, not that of {owner}")
