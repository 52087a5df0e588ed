"""Runs a user's `Program` at one node, round by round, and trusts nothing that it does.

Faults are drawn here, by the round and not by the clock. So the same seed gives the same run, whether the
messages then go through a list or through a socket.
"""

import inspect
import math
import traceback
from collections.abc import Callable, Sequence
from decimal import Decimal
from numbers import Real
from operator import itemgetter
from random import Random
from typing import Any, NamedTuple

import msgpack
import msgspec

from wbagent.errors import CodeError, listed
from wbagent.experiment.view import ProgramName, ProgramView
from wbagent.program import Program, ProgramEdge
from wbagent.user_code import is_users, quoted, raised, users_traceback, whole
from wbnetem.channel import open_channel

MOST_MESSAGE_BYTES = 1100
"""What a datagram has room for, in either envelope."""
_MOST_MESSAGES = 1_000_000
"""In one round. A loop may never end."""
_TAKEN_NAMES = frozenset(("round", "node", "flows"))
_MOST_NUMBER = 10**300
_MOST_FLOW = 10**30
_sender = itemgetter(0)

unpacked = msgspec.msgpack.Decoder().decode
Inbox = list[tuple[str, Any]]
Post = Callable[[str, Sequence[str], int, bytes], None]
"""Takes a message from its sender to these receivers, for their inboxes of that round."""
Report = tuple[dict[str, Any], dict[int, int]]
"""Of one round: what was recorded, and the flows that were set, by edge number."""


class _Misuse(BaseException):
    """It is no `Exception`, which the program might catch."""


class _Downtime(NamedTuple):
    rounds: range
    loses_state: bool


class ProgramNode:
    def __init__(self, view: ProgramView, name: ProgramName, post: Post) -> None:
        self.round = -1
        """The last that it has begun. Round 0 is that of `start`."""
        self.sent = self.dropped = 0
        self._view, self._name, self._post = view, name, post
        self._program: Program | None = None
        self._pack = msgpack.Packer().pack
        self._receivers = frozenset(view.receivers)
        channels = {peer: open_channel(view.faults, view.id, peer) for peer in view.receivers}
        self._channels = channels if any(channels.values()) else None
        self._round_us = round(1000 * view.round_ms)
        self._downtimes = [
            _Downtime(
                range(self._round_at(crash.at_ms), self._round_at(crash.at_ms + crash.for_ms)),
                crash.lose_state,
            )
            for crash in view.faults.crashes
            if crash.node == view.id
        ]
        self._edges = [
            ProgramEdge(
                edge.number,
                edge.head if edge.tail == view.id else edge.tail,
                edge.tail == view.id,
                edge.low,
                math.inf if edge.high is None else edge.high,
                edge.start,
            )
            for edge in view.edges
            if edge.tail != edge.head
        ]
        self._own_edges = frozenset(self._edges)
        self._numbers: dict[str, Any] = {}
        self._flows: dict[int, int] = {}
        self._most_sent = 0

    def run_round(self, inbox: Inbox) -> Report:
        """Raises `CodeError`. All of the user's code runs in here."""
        self.round += 1
        self._numbers, self._flows = {}, {}
        report = self._numbers, self._flows
        self._most_sent = self.sent + _MOST_MESSAGES
        if self._downtimes and self._is_down():
            return report
        doing = "__init__"
        try:
            if (program := self._program) is None:
                program = self._program = self._name.code._for_node(self, self._attributes())
                doing = "start"
                _require_run(doing, program.start())
            if self.round:
                doing, program.round = "step", self.round
                inbox.sort(key=_sender)  # the order in which senders take their turns must not show
                if (answer := program.step(inbox)) is not None:
                    _require_run(doing, answer)
        except _Misuse as misuse:
            frames = (each for each in traceback.walk_tb(misuse.__traceback__) if is_users(each[0]))
            raise self._error(str(misuse), "".join(traceback.StackSummary.extract(frames).format())) from None
        except (Exception, SystemExit) as error:
            raise self._error(raised(doing, error), users_traceback(error)) from error
        return report

    def send(self, to: object, message: object) -> None:
        if not isinstance(to, str) or to not in self._receivers:
            known = listed([repr(peer) for peer in self._view.receivers]) or "none"
            raise _Misuse(f"it sent to {quoted(to)}, which is not one of its out_neighbours: {known}")
        self._transmit((to,), message)

    def broadcast(self, message: object) -> None:
        self._transmit(self._view.receivers, message)

    def record(self, numbers: dict[str, Any]) -> None:
        for name, number in numbers.items():
            if name in _TAKEN_NAMES:
                raise _Misuse(f"it recorded {name!r}, a name that the trace has a use for; choose another")
            if type(number) is float or (type(number) is int and abs(number) < _MOST_NUMBER):
                self._numbers[name] = number
            elif number is not None:
                self._numbers[name] = _plain_number(name, number)

    def set_flow(self, edge: object, flow: object) -> None:
        if not isinstance(edge, ProgramEdge) or edge not in self._own_edges:
            raise _Misuse(f"it set the flow of {quoted(edge)}, which is not one of its edges")
        if not edge.outgoing:
            raise _Misuse(f"it set the flow of edge {edge.number}, which only its tail, {edge.peer}, may")
        if (steps := whole(flow)) is None or not edge.lower <= steps <= min(edge.upper, _MOST_FLOW):
            bounds = f"[{edge.lower}, {edge.upper}]"
            raise _Misuse(f"it set the flow of edge {edge.number} to {quoted(flow)}, not an int in {bounds}")
        self._flows[edge.number] = steps

    def _transmit(self, receivers: Sequence[str], message: object) -> None:
        try:
            data = self._pack(message)
        except (TypeError, ValueError, OverflowError) as error:
            hint = "; NumPy's values have tolist()" if "numpy" in str(error) else ""
            raise _Misuse(f"it sent {quoted(message)}, which msgpack cannot hold: {error}{hint}") from None
        if len(data) > MOST_MESSAGE_BYTES:
            cause = f"a datagram has room for {MOST_MESSAGE_BYTES:,}"
            raise _Misuse(f"it sent a message that is too large: it has {len(data):,} bytes, and {cause}")
        self.sent += len(receivers)
        if self.sent > self._most_sent:
            raise _Misuse(f"it sent more than {_MOST_MESSAGES:,} messages in one round")
        sender, due = self._view.id, self.round + 1
        if self._channels is None:
            self._post(sender, receivers, due, data)
            return
        now_ms = self.round * self._round_us / 1000
        for receiver in receivers:
            channel = self._channels[receiver]
            if not (delays_ms := channel.delays_ms(now_ms) if channel else (0.0,)):
                self.dropped += 1
            for delay_ms in delays_ms:
                self._post(sender, (receiver,), due + round(1000 * delay_ms) // self._round_us, data)

    def _attributes(self) -> dict[str, object]:
        view = self._view
        return {
            "id": view.id,
            "supply": view.supply,
            "value": view.value,
            "round": self.round,
            "random": Random(f"{view.faults.seed} {view.id}"),
            "out_neighbours": list(view.receivers),
            "edges": list(self._edges),
        }

    def _is_down(self) -> bool:
        if any(each.loses_state and self.round == each.rounds.start for each in self._downtimes):
            self._program = None
        return any(self.round in each.rounds for each in self._downtimes)

    def _round_at(self, time_ms: float) -> int:
        return -(-round(1000 * time_ms) // self._round_us)

    def _error(self, cause: str, trace: str) -> CodeError:
        return failure(self._name, self._view.id, self.round, cause, trace)


def failure(name: ProgramName, node: str, number: int, cause: str, trace: str = "") -> CodeError:
    return CodeError(f"the {name} failed at node {node} in round {number}: {cause}", trace)


def _require_run(method: str, answer: object) -> None:
    if inspect.isgenerator(answer) or inspect.iscoroutine(answer):
        answer.close()
        raise _Misuse(f"{method} has yield or async in it, so its body never ran; make it a plain method")


def _plain_number(name: str, number: Any) -> int | float:
    number = number.item() if getattr(number, "shape", None) == () else number  # NumPy's
    if not isinstance(number, Real | Decimal):
        raise _Misuse(f"it recorded {name}={quoted(number)}, which is not a number")
    if not isinstance(number, int):
        return float(number)
    if abs(number) >= _MOST_NUMBER:
        raise _Misuse(f"it recorded as {name} an integer beyond 10^300")
    return int(number)
