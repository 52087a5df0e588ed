"""Bugs to plant, to show that the checks can fail. Each replaces one piece of text in the agent's source."""

from typing import Literal, NamedTuple

from evidence.cases import Layer


class Bug(NamedTuple):
    story: str
    layer: Layer | Literal["model"]
    """Whose cases and kinds hunt for it. A bug in the model is for the launcher's own check to find."""
    file: str
    """Under wbagent/model for that layer, and else under wbagent/protocol."""
    right: str
    wrong: str

    @property
    def path(self) -> str:
        return f"{'model' if self.layer == 'model' else 'protocol'}/{self.file}"


BUGS = {
    "checksum-ignored": Bug(
        "the root decides on a summary whose checksum is not zero",
        "plain",
        "procedures/plain.py",
        "convergecast.summary and not convergecast.summary.checksum",
        "convergecast.summary",
    ),
    "send-before-save": Bug(
        "changed totals are sent without being saved",
        "plain",
        "links/context.py",
        "changed.clear()\n            self.unsaved = True",
        "changed.clear()",
    ),
    "any-summary": Bug(
        "a child accepts a verdict that was reached on another summary",
        "plain",
        "termination/convergecast.py",
        " and is_same(ours, counted)",
        "",
    ),
    "halt-trusted": Bug(
        "a halt is taken as proof, whatever the imbalance",
        "plain",
        "procedures/plain.py",
        "summary.imbalance == 2 * summary.shortfall",
        "summary.shortfall > 0",
    ),
    "totals-not-rebuilt": Bug(
        "a node does not take its own forgotten totals from its neighbour",
        "plain",
        "links/ledger.py",
        "max(given, end.given), max(taken, end.taken)",
        "end.given, max(taken, end.taken)",
    ),
    "leaves-early": Bug(
        "a node does not wait for a silent neighbour that lacks the verdict",
        "plain",
        "termination/linger.py",
        "link not in self.informed or (",
        "(",
    ),
    "verdict-forgotten": Bug(
        "a restart does not restore the verdict",
        "plain",
        "procedures/plain.py",
        "self._conclude(snapshot.verdict)",
        "pass",
    ),
    "incarnation-unchecked": Bug(
        "an update that was meant for a former incarnation is taken",
        "plain",
        "links/link.py",
        "if your_incarnation != self._incarnation:",
        "if False:",
    ),
    "old-news": Bug(
        "an update that has been overtaken is taken as the newest",
        "plain",
        "links/sequence_window.py",
        "            self.arrived += 1\n        return False",
        "            self.arrived += 1\n        return True",
    ),
    "bound-too-wide": Bug(
        "an end takes its upper bound to be one more than it is",
        "plain",
        "links/ledger.py",
        "is None else edge.high\n",
        "is None else edge.high + 1\n",
    ),
    "moves-unsynced": Bug(
        "a node acts before it knows the totals of all its links",
        "plain",
        "core.py",
        "self.verdict is None and not self._context.unsynced",
        "self.verdict is None",
    ),
    "cut-unsealed": Bug(
        "a halt leaves out of the checksum which ends are in the cut",
        "plain",
        "termination/cut_search.py",
        "(self.wave.number, self.member, self._members[link])",
        "(self.wave.number, 0, 0)",
    ),
    "stage-checksum-ignored": Bug(
        "a pass ends on a summary whose checksum is not zero",
        "stages",
        "stages/staged.py",
        "convergecast.summary and not convergecast.summary.checksum",
        "convergecast.summary",
    ),
    "repair-skipped": Bug(
        "a node does not mend the rule of prices when it is broken",
        "stages",
        "stages/relaxation.py",
        "            self._repair(now_us)",
        "            self._to_repair.clear()",
    ),
    "prices-unsealed": Bug(
        "a proof leaves its prices out of the checksum",
        "stages",
        "stages/certificates.py",
        "return self._occasion, self._own, self._heard[link]",
        "return self._occasion, 0, 0",
    ),
    "ties-too-large": Bug(
        "the ties round a cycle can outweigh a real cost",
        "stages",
        "stages/schedule.py",
        "survey.grain * tie << min(survey.loose, summary.nodes).bit_length()",
        "survey.grain * tie",
    ),
    "flaws-ignored": Bug(
        "a proof with flaws is accepted",
        "stages",
        "stages/schedule.py",
        "    if not proof.flaws:",
        "    if True:",
    ),
    "former-join": Bug(
        "a join from or for a former incarnation is heard",
        "epochs",
        "epochs/member.py",
        "if named.your_incarnation != self.incarnation or named.incarnation != self._present.get(sender):",
        "if sender not in self._present:",
    ),
    "older-flow": Bug(
        "an edge starts from the older of its ends' last flows",
        "epochs",
        "epochs/subproblem.py",
        "max(filter(None, (ours, last))",
        "min(filter(None, (ours, last))",
    ),
    "removed-forgotten": Bug(
        "an edge that leaves a file and returns has lost its last flow",
        "epochs",
        "epochs/member.py",
        "if kept.last and edge not in edges}",
        "if False}",
    ),
    "other-epoch": Bug(
        "a packet of another epoch is taken for one of this",
        "epochs",
        "epochs/member.py",
        " or packet.epoch != epoch.name",
        "",
    ),
    "flapping-undamped": Bug(
        "a neighbour that keeps coming and going is never set aside",
        "epochs",
        "epochs/member.py",
        "self._set_aside.add(peer)",
        "pass",
    ),
    "timeout-fixed": Bug(
        "the timeout does not follow the round trip",
        "epochs",
        "epochs/failure_detector.py",
        "self.quality.hear_echo(now_us - echo_us)",
        "pass",
    ),
    "limit-ignored": Bug(
        "a tail does not keep to the limit of its head",
        "epochs",
        "epochs/subproblem.py",
        "self.limits[peer] = limit",
        "pass",
    ),
    "infeasible-kept": Bug(
        "the flows of an infeasible epoch are kept as last flows",
        "epochs",
        "epochs/member.py",
        "not (verdict.shortfall or verdict.deficit_shortfall or verdict.flags & _NO_ANSWER)",
        "not verdict.flags & _NO_ANSWER",
    ),
    "district-unsaved": Bug(
        "a district sends changed totals without saving them",
        "owners",
        "district.py",
        "(self._has_spoken or self.finished) and",
        "self.finished and",
    ),
    "district-leaves-early": Bug(
        "a district leaves before its inner nodes have the verdict",
        "owners",
        "district.py",
        "self.finished = self.is_decided",
        "self.finished = True",
    ),
    "inner-news-lost": Bug(
        "a restarted district does not repeat the news on its inner links",
        "owners",
        "district.py",
        "link.announce()",
        "pass",
    ),
    "work-left-asleep": Bug(
        "a node with work left at the end of a slice waits for a packet",
        "owners",
        "district.py",
        "now_us if self._queue else soonest_us",
        "soonest_us",
    ),
    "held-border-unsupplied": Bug(
        "a held border is left out of its node's supply",
        "live-owners",
        "epochs/district_subproblem.py",
        "self._supplies[near] += -flow if border.leaves else flow",
        "pass",
    ),
    "last-flow-unturned": Bug(
        "the last flow of a row that points alike keeps its sign",
        "live-owners",
        "epochs/district_subproblem.py",
        "flow=sense * theirs.last.flow",
        "flow=theirs.last.flow",
    ),
    "count-sign-ignored": Bug(
        "rows of one name match by how they point, whatever their counts",
        "live-owners",
        "epochs/borders.py",
        "border.leaves != (border.sign == -1)",
        "border.leaves",
    ),
    "default-lower-kept": Bug(
        "a default lower bound pins two rows that point alike",
        "live-owners",
        "epochs/borders.py",
        "border.leaves == other.leaves if other",
        "False if other",
    ),
    "mistake-one-sided": Bug(
        "only the owner that lists a border reports that the other lacks it",
        "live-owners",
        "epochs/borders.py",
        "for at in there if not here",
        "for at in there if False",
    ),
    "owners-miscounted": Bug(
        "the count of owners stops at an owner's children",
        "live-owners",
        "epochs/epoch.py",
        "sum(self._owners_heard.get(child, 0) for child in self._children)",
        "len(self._children)",
    ),
    "leaves-unheard": Bug(
        "an owner leaves before its neighbours have a complete answer",
        "live-owners",
        "epochs/member.py",
        "self._answered is not None and not self.unaware()",
        "self._answered is not None",
    ),
    "missed-answer-lost": Bug(
        "an owner keeps nothing of an epoch that it left without the verdict",
        "live-owners",
        "epochs/member.py",
        "self._first.keep(self._overtaken)",
        "pass",
    ),
    "relay-leaves-early": Bug(
        "an agent leaves once it is done, though others' routes lead through it",
        "relays",
        "relay.py",
        "waiting = [way for way in self._through if not way.is_closed]",
        "waiting = []",
    ),
    "farewell-not-passed-on": Bug(
        "a relay leaves before it has passed on the last farewell",
        "relays",
        "relay.py",
        " and not any(slot[0] == Kind.FAREWELL for _, slot in self._kept)",
        "",
    ),
    "lower-rounded-down": Bug(
        "a lower bound is rounded down to a whole number",
        "model",
        "resolution.py",
        "return math.ceil(amount)",
        "return math.floor(amount)",
    ),
    "upper-rounded-up": Bug(
        "an upper bound is rounded up to a whole number",
        "model",
        "resolution.py",
        "return math.floor(amount)",
        "return math.ceil(amount)",
    ),
    "lower-step-too-low": Bug(
        "a lower bound is rounded down to a step",
        "model",
        "resolution.py",
        "return -(-top // bottom)",
        "return top // bottom",
    ),
    "lower-step-too-high": Bug(
        "a lower bound that is a whole step is raised to the next",
        "model",
        "resolution.py",
        "return -(-top // bottom)",
        "return top // bottom + 1",
    ),
    "upper-too-low": Bug(
        "an upper bound loses a step",
        "model",
        "edge.py",
        "else steps_below(self.upper, resolution)\n",
        "else max(low, steps_below(self.upper, resolution) - 1)\n",
    ),
    "supply-truncated": Bug(
        "a supply is taken for a number of steps",
        "model",
        "network.py",
        "self.in_steps(node.supply) for name",
        "int(node.supply) for name",
    ),
    "count-not-scaled": Bug(
        "a count is taken for a number of steps",
        "model",
        "cost_function.py",
        "self.target / step",
        "self.target",
    ),
    "cost-not-scaled": Bug(
        "the cost of a unit is taken for that of a step",
        "model",
        "cost_function.py",
        "self.cost * step",
        "self.cost",
    ),
}
