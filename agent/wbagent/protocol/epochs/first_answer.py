"""Sees that no owner misses its first complete answer, though others leave as soon as they have theirs.

A new epoch can overtake a verdict on its way. So an owner keeps its share of the last few epochs that it left
without one, and those who have a complete answer tell of it in every heartbeat.
"""

from wbagent.model.view import Flag
from wbagent.protocol.epochs.epoch import Answer, Epoch
from wbagent.protocol.messages.live import Answered, EpochName
from wbagent.protocol.messages.verdict import Verdict

_MOST_KEPT = 8


class FirstAnswer:
    """For an owner with its own table. Until it has had a complete answer, it keeps what may turn out one."""

    def __init__(self) -> None:
        self.answered: Answered | None = None
        self._unfinished: dict[EpochName, Answer] = {}
        self._latest: Answer | None = None

    def keep(self, epoch: Epoch) -> None:
        """It was left with no verdict. If it has one, this owner's flows and prices were final by now."""
        if self.answered is None and not (answer := epoch.answer(Verdict())).held_edges and not answer.held:
            self._unfinished = dict([*self._unfinished.items(), (epoch.name, answer)][-_MOST_KEPT:])

    def note(self, answer: Answer) -> None:
        if self.answered is None:
            self._latest = answer
            if not answer.verdict.flags & Flag.HOLDS:
                self.answered = Answered(answer.epoch, answer.verdict, answer.owners or 1)
                self._unfinished, self._latest = {}, None

    def hear(self, theirs: Answered) -> list[Answer]:
        """The answers to give: that one if it was missed here, and then again any that is later."""
        if (missed := self._unfinished.get(theirs.epoch)) is None:
            return []
        later = [self._latest] if self._latest and self._latest.epoch > theirs.epoch else []
        self.note(answer := missed._replace(verdict=theirs.verdict, owners=theirs.owners))
        return [answer, *later]
