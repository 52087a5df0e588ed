"""Bugs to plant, to show that the checks can fail. Each replaces one piece of text in wbagent/protocol."""

from typing import NamedTuple

from evidence.cases import Layer


class Bug(NamedTuple):
    story: str
    layer: Layer
    """Whose cases and kinds hunt for it."""
    file: str
    right: str
    wrong: str


BUGS = {
    "seal-ignored": Bug(
        "the root decides on a tally whose seal is not zero",
        "plain",
        "plain.py",
        "teller.tally and not teller.tally.seal",
        "teller.tally",
    ),
    "send-before-save": Bug(
        "changed totals are sent without being saved",
        "plain",
        "site.py",
        "changed.clear()\n            self.unsaved = True",
        "changed.clear()",
    ),
    "any-tally": Bug(
        "a child accepts a verdict that was reached on another tally",
        "plain",
        "verdict/tally.py",
        " and self.tally == self._offered_for",
        "",
    ),
    "halt-trusted": Bug(
        "a halt is taken as proof, whatever the imbalance",
        "plain",
        "plain.py",
        "tally.imbalance == 2 * tally.shortfall",
        "tally.shortfall > 0",
    ),
    "totals-not-rebuilt": Bug(
        "a node does not take its own forgotten totals from its neighbour",
        "plain",
        "ledger.py",
        "max(given, end.given), max(taken, end.taken)",
        "end.given, max(taken, end.taken)",
    ),
    "leaves-early": Bug(
        "a node does not wait for a silent neighbour that lacks the verdict",
        "plain",
        "verdict/leaving.py",
        "link not in self.informed or (",
        "(",
    ),
    "verdict-forgotten": Bug(
        "a restart does not recall the verdict", "plain", "plain.py", "self._conclude(memory.verdict)", "pass"
    ),
    "life-unchecked": Bug(
        "an update that was meant for a former life is taken",
        "plain",
        "links/link.py",
        "if your_life != self._life:",
        "if False:",
    ),
    "old-news": Bug(
        "an update that has been overtaken is taken as the newest",
        "plain",
        "links/serials.py",
        "            self.arrived += 1\n        return False",
        "            self.arrived += 1\n        return True",
    ),
    "bound-too-wide": Bug(
        "an end takes its upper bound to be one more than it is",
        "plain",
        "ledger.py",
        "is None else edge.high\n",
        "is None else edge.high + 1\n",
    ),
    "moves-unsynced": Bug(
        "a node acts before it knows the totals of all its links",
        "plain",
        "core.py",
        "self.verdict is None and not self._site.unsynced",
        "self.verdict is None",
    ),
    "cut-unsealed": Bug(
        "a halt leaves out of the seal which ends are in the cut",
        "plain",
        "verdict/waves.py",
        "(self.wave.number, self.member, self._members[link])",
        "(self.wave.number, 0, 0)",
    ),
    "stage-seal-ignored": Bug(
        "a pass ends on a tally whose seal is not zero",
        "stages",
        "stages/staged.py",
        "teller.tally and not teller.tally.seal",
        "teller.tally",
    ),
    "repair-skipped": Bug(
        "a node does not mend the rule of prices when it is broken",
        "stages",
        "algorithms/relaxation.py",
        "            self._repair(now_us)",
        "            self._to_repair.clear()",
    ),
    "prices-unsealed": Bug(
        "a proof leaves its prices out of the seal",
        "stages",
        "stages/proofs.py",
        "return self._occasion, self._own, self._heard[link]",
        "return self._occasion, 0, 0",
    ),
    "ties-too-large": Bug(
        "the ties round a cycle can outweigh a real cost",
        "stages",
        "stages/schedule.py",
        "survey.grain * tie << min(survey.loose, tally.nodes).bit_length()",
        "survey.grain * tie",
    ),
    "flaws-ignored": Bug(
        "a proof with flaws is accepted",
        "stages",
        "stages/schedule.py",
        "    if not proof.flaws:",
        "    if True:",
    ),
    "former-opening": Bug(
        "an opening from or for a former life is heard",
        "epochs",
        "epochs/member.py",
        "if named.your_life != self.life or named.life != self._present.get(sender):",
        "if sender not in self._present:",
    ),
    "older-flow": Bug(
        "an edge starts from the older of its ends' last flows",
        "epochs",
        "epochs/epoch.py",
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
    "infeasible-kept": Bug(
        "the flows of an infeasible epoch are kept as last flows",
        "epochs",
        "epochs/member.py",
        "not (verdict.shortfall or verdict.deficit_shortfall or verdict.traits & _NO_ANSWER)",
        "not verdict.traits & _NO_ANSWER",
    ),
}
