"""The referee of a live network whose members are owners."""

from collections.abc import Iterator

from evidence.owners.epoch_check import EpochCheck, district_inputs
from evidence.referee import Recalled, Referee
from wbagent.protocol.epochs.epoch import Answer
from wbagent.protocol.messages.live import LastFlow
from wbagent.protocol.messages.verdict import Verdict
from wbagent.store.result import outcome_of


class OwnersReferee(Referee):
    def _flaws(self, verdict: Verdict, stood: dict[str, Answer]) -> Iterator[str]:
        return EpochCheck(stood).flaws(verdict)

    def _false_starts(self, answer: Answer, recalled: Recalled) -> Iterator[str]:
        for place, (edge, (_, last)) in enumerate(answer.edges.items()):
            name = f"{edge.tail} -> {edge.head} of {answer.inputs.id}"
            if last and last.flow not in self._flows_once(answer, place, last):
                yield f"{name} starts from a flow that it had in no balanced answer"
            if edge in recalled and (last is None or last.epoch < recalled[edge].epoch):
                yield f"the last flow of {name} is forgotten"

    def _flows_once(self, answer: Answer, place: int, last: LastFlow) -> Iterator[int]:
        """A table's border may take the flow of the other side's row, and either may have been turned since.

        It starts at 0 if the two sides remember opposite flows.
        """
        inputs, edge = district_inputs(answer), list(answer.edges)[place]
        is_tie = inputs.table is not None and place in inputs.table.places
        for stood in self._epochs_of(last):
            for each in (each for each in stood.values() if outcome_of(each.verdict) == "balanced"):
                for (other, flow), row in zip(each.flows.items(), each.inputs.edges, strict=True):
                    if is_tie and row.name == inputs.edges[place].name:
                        yield from (flow, -flow, 0)
                    elif other == edge and (inputs.table is None or each.inputs.id == inputs.id):
                        yield flow
