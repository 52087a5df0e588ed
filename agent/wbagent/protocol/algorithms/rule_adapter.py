"""Runs a user's `Rule` as an algorithm, and trusts nothing that it returns.

A rule can only give surplus that its node has, across edges that have room. So no flow leaves its bounds, a
balanced node stays balanced until it is given something, and termination detection is as sound as for the
built-in algorithms. Labels ride on the link state, where `gradient` has its heights.
"""

import math
from functools import partial
from itertools import islice
from typing import Any

from wbagent.errors import CodeError
from wbagent.protocol.algorithms.algorithm import Algorithm
from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.ledger import End
from wbagent.protocol.links.link import Link
from wbagent.rule import Rule, RuleEdge, RunContext
from wbagent.user_code import quoted, raised, users_traceback, whole

_MOST_LABEL = 10**30
"""It has to fit the wire."""
_MOST_PAIRS = 1_000_000
"""A generator may never end."""


class RuleAdapter(Algorithm):
    """Asks the rule at most once a round: for its label, for its gifts, and for its label again."""

    def __init__(self, context: NodeContext, kind: type[Rule]) -> None:
        super().__init__(context)
        self.changed_us = 0
        """When a flow or a label last changed here."""
        self._context = context
        self._kind = kind
        self._rule: Rule | None = None
        self._run_context = RunContext(context.view.id)
        self._heard = dict.fromkeys(context.links, 0)
        self._ends = {self._edge_for(end): end for end in self.ledger.ends}
        self._unheard = set(context.links)
        self._label = 0
        self._is_label_stale = True
        self._next_round_us = 0

    def hear(self, link: Link, totals: tuple[int, ...] | None, label: int, now_us: int) -> None:
        if self.ledger.merge(link.ends, totals) or label != self._heard[link] or link in self._unheard:
            self._is_label_stale, self.changed_us = True, now_us
        self._heard[link] = label
        self._unheard.discard(link)

    def label(self, link: Link) -> int:
        return self._label

    def step(self, now_us: int) -> None:
        if now_us >= self._next_round_us and self._has_work():
            self._next_round_us = now_us + self.timing.round_us
            self._run_context.round = now_us // self.timing.round_us
            self._relabel(now_us)
            if self._may_push():
                self._push(now_us)
                self._relabel(now_us)
        self.deadline_us = self._next_round_us if self._has_work() else None

    def _edge_for(self, end: End) -> RuleEdge:
        edge, label = end.edge, partial(self._heard.__getitem__, self.link_of[end])
        upper: Any = math.inf if edge.high is None else edge.high
        return RuleEdge(end.peer, end.is_tail, edge.low, upper, end.flow, label)

    def _may_push(self) -> bool:
        return self.ledger.excess > 0 and not self._unheard

    def _has_work(self) -> bool:
        return self._is_label_stale or self._may_push()

    def _relabel(self, now_us: int) -> None:
        if not self._is_label_stale:
            return
        is_first, self._is_label_stale = not self._has_rule(), False
        answer = self._ask("label", self.ledger.balance)
        label = 0 if answer is None else whole(answer)
        if label is None or abs(label) > _MOST_LABEL:
            raise self._error(f"label returned {quoted(answer)}, which is not an integer within 10^30")
        if label != self._label or is_first:
            self._label, self.changed_us = label, now_us
            self._context.announce_to_all()

    def _push(self, now_us: int) -> None:
        surplus = self.ledger.excess
        amounts: dict[End, int] = {}
        if len(pairs := self._ask("push", surplus)) > _MOST_PAIRS:
            raise self._error(f"push returned more than {_MOST_PAIRS:,} pairs")
        for pair in pairs:
            edge, amount = self._checked(pair)
            end = self._ends[edge]
            amounts[end] = amounts.get(end, 0) + amount
            if amounts[end] > end.room():
                raise self._error(
                    f"push gave {amounts[end]} across {edge!r}, which has room for {end.room()}"
                )
        if (total := sum(amounts.values())) > surplus:
            raise self._error(f"push gave {total} in all, and the surplus is only {surplus}")
        gifts = [(end, amount) for end, amount in amounts.items() if amount]
        for end, amount in gifts:
            self.ledger.give(end, amount)
            self._is_label_stale, self.changed_us = True, now_us
        self.deliver(gifts, now_us)

    def _checked(self, pair: Any) -> tuple[RuleEdge, int]:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise self._error(f"push returned {quoted(pair)} where a pair (edge, amount) should be")
        edge: Any = pair[0]
        if not isinstance(edge, RuleEdge) or edge not in self._ends:
            raise self._error(f"push gave across {quoted(edge)}, which is not one of this node's edges")
        amount = whole(pair[1])
        if amount is None or amount < 0:
            raise self._error(f"push gave {quoted(pair[1])} across {edge!r}; an amount is an int, 0 or more")
        return edge, amount

    def _has_rule(self) -> bool:
        return self._rule is not None

    def _ask(self, method: str, number: int) -> Any:
        """All of the user's code runs in here, the body of a generator too."""
        doing = "__init__"
        try:
            if self._rule is None:
                self._rule = self._kind._for_node(self._run_context, self._context.view.seed)
            doing = method
            answer: Any = getattr(self._rule, method)(number, list(self._ends))
            if method == "label":
                return answer
            if hasattr(answer, "__iter__"):
                pairs = iter(answer.items() if isinstance(answer, dict) else answer)
                return list(islice(pairs, _MOST_PAIRS + 1))
        except (Exception, SystemExit) as error:
            raise self._error(raised(doing, error), users_traceback(error)) from error
        raise self._error(f"push returned {quoted(answer)}, not pairs (edge, amount); [] gives nothing")

    def _error(self, cause: str, trace: str = "") -> CodeError:
        return CodeError(
            f"the rule {self._kind.__name__} failed at node {self._context.view.id}: {cause}", trace
        )
