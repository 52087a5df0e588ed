"""Watches a simulated live network from outside, and holds every epoch to the contract."""

from collections.abc import Iterator

from wbagent.protocol.epochs.epoch import Answer, EdgeId, Epoch
from wbagent.protocol.epochs.member import Member
from wbagent.protocol.epochs.messages import EpochName, LastFlow
from wbagent.protocol.verdict.verdict import Verdict
from wbagent.store.result import outcome_of
from wblaunch.verify import epochs

Recalled = dict[EdgeId, LastFlow]
"""What one node has answered for each edge, going by the answers alone."""


class WrongVerdictError(AssertionError):
    """The protocol has a fault."""


class Referee:
    def __init__(self) -> None:
        self.verdicts: dict[EpochName, dict[str, Answer]] = {}
        """Where every member stood at each verdict, whether or not it lived to hear of it."""
        self._entered: dict[EpochName, dict[int, tuple[Epoch, Recalled]]] = {}

    def see(self, member: Member, recalled: Recalled) -> None:
        """Call this whenever a member has acted, and before its answers are taken."""
        epoch = member.epoch
        if epoch is None:
            return
        for answer in member.answers:
            if answer.epoch != epoch.name:  # it came with the opening that overtook it
                self._hear(answer, recalled)
        entered = self._entered.setdefault(epoch.name, {})
        if member.life not in entered:
            late = {answer.epoch for answer in member.answers}
            entered[member.life] = (
                epoch,
                {edge: last for edge, last in recalled.items() if last.epoch not in late},
            )
        if member.decided and member.decided[0] == epoch.name:
            if epoch.name not in self.verdicts:
                self._judge(epoch, member.life, member.decided[1])
            for answer in member.answers:
                if answer.epoch == epoch.name:
                    self._hear(answer, recalled)

    def _judge(self, root: Epoch, life: int, verdict: Verdict) -> None:
        entered, lives = self._entered[root.name], [life]
        for each in lives:
            self._require(root.name, iter([] if each in entered else ["a member never entered it"]))
            lives += [other for other in entered[each][0].lives.values() if other not in lives]
        members = [entered[each] for each in lives]
        self._require(
            root.name, (f"node {each.brief.id} had no core" for each, _ in members if not each.core)
        )
        stood = self.verdicts[root.name] = {each.brief.id: each.answer(verdict) for each, _ in members}
        self._require(root.name, epochs.flaws(verdict, stood))
        for epoch, recalled in members:
            self._require(root.name, self._false_starts(stood[epoch.brief.id], recalled))

    def _false_starts(self, answer: Answer, recalled: Recalled) -> Iterator[str]:
        """Each edge must start, or be held, at a real answer that is no older than this node's last."""
        own = epochs.own_edges(answer.brief)
        for edge, (_, last) in answer.edges.items():
            name = f"{edge.tail} -> {edge.head}"
            if last and self.verdicts[last.epoch][edge.tail].flows.get(edge) != last.flow:
                yield f"{name} starts from a flow that it never had"
            if last and outcome_of(self.verdicts[last.epoch][edge.tail].verdict) != "balanced":
                yield f"{name} starts from a flow that was no part of a balanced answer"
            if edge in recalled and (last is None or last < recalled[edge]):
                yield f"node {answer.brief.id} has forgotten the last flow of {name}"
            if edge.tail in answer.held or edge.head in answer.held:
                flow = last.flow if last else 0
                if answer.flows[edge] != (own[edge].nearest(flow) if edge in own else flow):
                    yield f"{name} is not held at its last flow"

    def _hear(self, answer: Answer, recalled: Recalled) -> None:
        stood = self.verdicts.get(answer.epoch, {}).get(answer.brief.id)
        self._require(
            answer.epoch, iter([] if answer == stood else [f"node {answer.brief.id} gives another answer"])
        )
        if outcome_of(answer.verdict) == "balanced":
            for edge in recalled.keys() - answer.flows.keys():
                del recalled[edge]
            for edge, flow in answer.flows.items():
                if edge.tail not in answer.held and edge.head not in answer.held:
                    recalled[edge] = LastFlow(answer.epoch, flow)

    def _require(self, epoch: EpochName, flaws: Iterator[str]) -> None:
        if flaw := next(flaws, None):
            raise WrongVerdictError(f"epoch {epoch}: {flaw}")
