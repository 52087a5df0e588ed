"""Keeps a real agent's rounds in step with its neighbours', as Awerbuch's alpha synchroniser does.

After its messages of a round, an agent sends each out-neighbour a pulse with that round's number, and repeats
it while it waits. It begins a round once every in-neighbour has finished the last. Pulses need no answer, so
links may work one way.

Agents that start apart first count up through some empty rounds. An agent is at most one round ahead for each
hop from another. So by the time that it reaches round 0, all within so many hops upstream are listening.
"""

from collections.abc import Iterable


class Synchroniser:
    def __init__(self, senders: Iterable[str], empty_rounds: int, silence_us: int) -> None:
        """A sender that falls silent for `silence_us` is not waited for, until it is heard again."""
        self.finished = -empty_rounds - 1
        """This agent's own last round."""
        self._silence_us = silence_us
        self._theirs: dict[str, int | None] = dict.fromkeys(senders, None if empty_rounds else -1)
        self._heard_us: dict[str, int] = {}

    def hear(self, sender: str, finished: int, now_us: int) -> bool:
        """Returns whether this first pulse shows that the sender has run rounds without us."""
        known = self._theirs[sender]
        self._theirs[sender] = finished if known is None else max(known, finished)
        self._heard_us[sender] = now_us
        return known is None and finished >= 0

    def behind(self) -> list[str]:
        """The senders that have not finished this agent's last round."""
        return [sender for sender, done in self._theirs.items() if done is None or done < self.finished]

    def has_gone(self, sender: str, now_us: int) -> bool:
        """One that was never heard may have yet to start."""
        heard_us = self._heard_us.get(sender)
        return heard_us is not None and now_us - heard_us > self._silence_us
