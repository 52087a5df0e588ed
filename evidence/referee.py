"""Watches a simulated live network from outside, and holds every epoch to the contract."""

from collections.abc import Iterator

from evidence import epoch_check
from wbagent.model.inputs import NO_LIMIT, DistrictInputs
from wbagent.model.view import Flag
from wbagent.protocol.epochs.epoch import Answer, Epoch
from wbagent.protocol.epochs.member import Member
from wbagent.protocol.epochs.subproblem import EdgeId
from wbagent.protocol.messages.live import EpochName, LastFlow
from wbagent.protocol.messages.verdict import Verdict
from wbagent.store.result import outcome_of

Recalled = dict[EdgeId, LastFlow]
"""What one node has answered for each edge, going by the answers alone."""


def after_restart(recalled: Recalled) -> Recalled:
    """Stored flows give way to running ones. They keep only their counter, as a nonce under counter 0."""
    return {
        edge: LastFlow(EpochName(0, last.epoch.counter or last.epoch.nonce), last.flow)
        for edge, last in recalled.items()
    }


class WrongVerdictError(AssertionError):
    """The protocol has a fault."""


class Referee:
    """Judges each verdict as it is reached, from where all of its members stand at that moment."""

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
            if answer.epoch != epoch.name:  # it came with the join that overtook it
                self._hear(answer, recalled)
        entered = self._entered.setdefault(epoch.name, {})
        if member.incarnation not in entered:
            late = {answer.epoch for answer in member.answers}
            entered[member.incarnation] = (
                epoch,
                {edge: last for edge, last in recalled.items() if last.epoch not in late},
            )
        if member.decided and member.decided[0] == epoch.name:
            if epoch.name not in self.verdicts:
                self._judge(epoch, member.incarnation, member.decided[1])
            for answer in member.answers:
                if answer.epoch == epoch.name:
                    self._hear(answer, recalled)

    def _judge(self, root: Epoch, incarnation: int, verdict: Verdict) -> None:
        entered, incarnations = self._entered[root.name], [incarnation]
        for each in incarnations:
            self._require(root.name, iter([] if each in entered else ["a member never entered it"]))
            incarnations += [
                other for other in entered[each][0].incarnations.values() if other not in incarnations
            ]
        members = [entered[each] for each in incarnations]
        self._require(
            root.name, (f"node {each.inputs.id} had no core" for each, _ in members if not each.core)
        )
        owners = len(members) if isinstance(root.inputs, DistrictInputs) else None
        stood = {each.inputs.id: each.answer(verdict, owners) for each, _ in members}
        self.verdicts[root.name] = stood
        self._require(root.name, self._flaws(verdict, stood))
        for epoch, recalled in members:
            self._require(root.name, self._false_starts(stood[epoch.inputs.id], recalled))

    def _flaws(self, verdict: Verdict, stood: dict[str, Answer]) -> Iterator[str]:
        return epoch_check.flaws(verdict, stood)

    def _false_starts(self, answer: Answer, recalled: Recalled) -> Iterator[str]:
        """Each edge must start, or be held, at a real answer that is no older than this node's last."""
        inputs = epoch_check.within_limits(answer)
        own, limits = epoch_check.own_edges(inputs), dict(inputs.incoming)
        for edge, (_, last) in answer.edges.items():
            name = f"{edge.tail} -> {edge.head}"
            sources = (
                [each for each in self._sources(edge, last) if each.flows.get(edge) == last.flow]
                if last
                else []
            )
            if last and not sources:
                yield f"{name} starts from a flow that it never had"
            if last and all(outcome_of(each.verdict) != "balanced" for each in sources):
                yield f"{name} starts from a flow that was no part of a balanced answer"
            if edge in recalled and (last is None or last < recalled[edge]):
                yield f"node {answer.inputs.id} has forgotten the last flow of {name}"
            if edge.tail in answer.held or edge.head in answer.held:
                flow = last.flow if last else 0
                bounds = own[edge] if edge in own else limits.get(edge.tail, NO_LIMIT)
                if answer.flows[edge] != bounds.nearest(flow) and not answer.verdict.flags & Flag.VOID:
                    yield f"{name} is not held at its last flow"

    def _sources(self, edge: EdgeId, last: LastFlow) -> list[Answer]:
        """The tail's answers that a last flow may be from."""
        return [stood[edge.tail] for stood in self._epochs_of(last) if edge.tail in stood]

    def _epochs_of(self, last: LastFlow) -> list[dict[str, Answer]]:
        """A stored flow keeps only the counter of its epoch."""
        counter, nonce = last.epoch
        names = [last.epoch] if counter else [name for name in self.verdicts if name.counter == nonce]
        return [self.verdicts[name] for name in names]

    def _hear(self, answer: Answer, recalled: Recalled) -> None:
        stood = self.verdicts.get(answer.epoch, {}).get(answer.inputs.id)
        self._require(
            answer.epoch, iter([] if answer == stood else [f"node {answer.inputs.id} gives another answer"])
        )
        if outcome_of(answer.verdict) == "balanced":
            for edge in recalled.keys() - answer.flows.keys():
                del recalled[edge]
            for edge, flow in answer.flows.items():
                if edge not in answer.held_edges:
                    recalled[edge] = LastFlow(answer.epoch, flow)

    def _require(self, epoch: EpochName, flaws: Iterator[str]) -> None:
        if flaw := next(flaws, None):
            raise WrongVerdictError(f"epoch {epoch}: {flaw}")
