"""A live network whose faults come from a `Fate`. The simulation's referee checks every verdict."""

from collections.abc import Mapping, Sequence

from evidence.fate import CRASHES, Fate
from evidence.live_simulator import Event, LiveSimulation, Put, Start, Stop, Timers
from evidence.schedules import check_last_answers
from evidence.violation import Violation
from wbagent.model.inputs import DistrictInputs, Inputs, inputs_by_node
from wbagent.model.network import Network
from wbagent.protocol.links.timing import Timing
from wbagent.protocol.messages.live import LivePacket

_SILENCE_US = 160_000
_OUTAGE_ROUNDS = 24
"""Longer than the silence, so that the neighbours hold the node's edges."""
_MOST_ROUNDS = 2000

Story = Mapping[int, Sequence[Event]]


def _files_of(network: Network) -> Mapping[str, Inputs]:
    if network.has_owners:
        return {owner: DistrictInputs.of(network, owner) for owner in network.agents}
    return inputs_by_node(network)


class LiveCase(LiveSimulation):
    is_undecided = False

    def __init__(
        self,
        network: Network,
        edited: Network,
        story: Story | None,
        fate: Fate,
        own_timers: Mapping[str, Timers] | None = None,
    ) -> None:
        """An edit swaps a node's file between the two networks.

        Departures begin when the agents start or, if there is a story, with it at the first answer.
        """
        self._fate: Fate | None = None
        self._last_nonce = 2**62
        self._files = _files_of(network), _files_of(edited)
        super().__init__(self._files[0].values(), Timing.of(network), network.faults, _SILENCE_US, own_timers)
        self._options = {
            name: (*CRASHES, *["edit"] * (inputs != self._files[1][name]))
            for name, inputs in self._files[0].items()
        }
        if story is not None and self.settle(_MOST_ROUNDS) is None:
            raise Violation("progress", "it never settled")
        self._events = {self.round + passed: list(events) for passed, events in (story or {}).items()}
        self._calm_round = max(self._events, default=self.round)
        self._fate = fate
        self.is_over = False

    def step(self) -> None:
        if self._fate is None:
            super().step()
            return
        self.apply(*self._events.pop(self.round, ()))
        was_settled = self.is_settled
        for name in self.members:
            if chosen := self._fate.choose(self._options[name], self.round, name):
                self._depart(name, chosen)
        super().step()
        if was_settled and self.round > self._calm_round and self.is_settled:
            check_last_answers(self, {name: host.inputs for name, host in self.hosts.items()})
            self.is_over = True
        elif self.round > self._calm_round + _MOST_ROUNDS:
            raise Violation("progress", f"not settled {_MOST_ROUNDS:,} rounds after the last fault")

    def _draw(self) -> int:
        """Each nonce is below all before it. That is the hard case: a late packet's epoch wins every tie."""
        self._last_nonce -= 1
        return self._last_nonce

    def _depart(self, name: str, departure: str) -> None:
        if departure == "edit":
            first, second = (files[name] for files in self._files)
            self.apply(Put(second if self.hosts[name].inputs == first else first))
            return
        loses_state, stays_down = CRASHES[departure]
        self.apply(Stop(name, loses_state))
        if stays_down:
            self._events.setdefault(self.round + _OUTAGE_ROUNDS, []).append(Start(name))
            self._calm_round = max(self._calm_round, self.round + _OUTAGE_ROUNDS)
        else:
            self.apply(Start(name))

    def _delays(self, sender: str, receiver: str, packet: LivePacket) -> Sequence[int]:
        delays = self._fate.delays(self.round, (sender, receiver, packet)) if self._fate else (0,)
        if any(delays):
            self._calm_round = max(self._calm_round, self.round + 1 + max(delays))
        return delays
