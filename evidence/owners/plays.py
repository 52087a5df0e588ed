"""Seeded schedules of live owners. The referee checks every verdict, and these check how it all ends."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from random import Random

from evidence.epoch_check import has_minimum, left_over
from evidence.live_simulator import LiveSimulation, Start, Stop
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
    """Owners start up to 20 s apart. Each leaves as `join --once` does, and must have a complete answer."""
    random = Random(f"once {seed}")
    author, faults = TableAuthor(random), Faults(**lossy(random, 0.5))
    silence_us = random.choice([SILENCE_US, 5_000_000])
    declared = random.choice([faults, Faults()])
    simulation = LiveSimulation(list(author.files.values()), timing_for(declared), faults, silence_us)
    simulation.apply(*map(Stop, author.files))
    starts = {owner: random.randint(0, random.choice([5, 60, 600, 2000])) for owner in author.files}
    ends = {owner: start + _TIMEOUT_ROUNDS for owner, start in starts.items()}
    taken: dict[str, Answer] = {}
    while ends:
        now = simulation.round
        simulation.apply(*(Start(owner) for owner, start in starts.items() if start == now))
        simulation.step()
        for owner, member in simulation.members.items():
            complete = (
                each for each in simulation.hosts[owner].answers if not each.verdict.flags & Flag.HOLDS
            )
            if owner not in taken and (answer := next(complete, None)):
                taken[owner], ends[owner] = answer, now + _LINGER_ROUNDS
            if now >= ends[owner] or ((now - starts[owner]) % _LOOK_ROUNDS == 0 and member.may_leave()):
                if owner not in taken:
                    raise Violation("progress", f"{owner} leaves without a complete answer")
                simulation.apply(Stop(owner, says_farewell=True))
                del ends[owner]
    _check_whole(author, taken)
    return False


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
