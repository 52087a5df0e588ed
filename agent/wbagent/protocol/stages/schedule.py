"""What the root does with a consistent summary: it decides, or it plans the next pass.

Only `Verdict`s need to be right. Whatever plan is made, a wrong one can cost time and nothing else.
"""

import math
from fractions import Fraction

from wbagent.model.view import Flag
from wbagent.protocol.messages.staged import MOST_FLOW, Convergence, PassSummary, Plan, Proof, Survey
from wbagent.protocol.messages.verdict import COST_UNIT, Verdict
from wbagent.protocol.stages.accounting import FLAT

SHRINK = 8
"""Each stage divides epsilon by this."""

_FEW_MOVED = 8
"""With squares, a stage that changes under one priced flow for so many nodes has often found the best."""
_MOST_DOUBLINGS = 640

BEGIN_AGAIN = Plan()


def is_done(plan: Plan, summary: PassSummary) -> bool:
    """Whether all that could move in this pass has. It may not have, if a wave has halted it wrongly."""
    left = summary.surplus if plan.direction > 0 else summary.deficit
    return summary.survey is None or left in (0, summary.survey.shortfall)


def after(plan: Plan, summary: PassSummary, gap: Fraction | None, height: int) -> Plan | Verdict:
    verdict = Verdict(nodes=summary.nodes, flags=summary.flags)
    if plan.relaxes:
        return _after_relaxing(plan, summary, gap, height)
    if summary.changed:  # only a stage may change flows
        return BEGIN_AGAIN
    if plan.task == "search" and summary.survey:
        return _after_search(plan, summary, summary.survey, verdict, height)
    if plan.task == "cuts" and summary.proof:
        return _after_cuts(summary, summary.proof, verdict)
    if plan.proves and summary.proof and not summary.surplus and not summary.deficit:
        return _after_proof(plan, summary, summary.proof, verdict, gap)
    return BEGIN_AGAIN


def _after_search(
    plan: Plan, summary: PassSummary, survey: Survey, verdict: Verdict, height: int
) -> Plan | Verdict:
    flags = summary.flags
    if flags & (Flag.VOID | Flag.DISPUTED):
        return verdict
    if summary.surplus or summary.deficit:
        is_mirrored = plan.direction > 0 and summary.deficit and not _one_cut_will_do(summary)
        return Plan("search", -1) if is_mirrored else Plan("cuts")
    has_strayed = flags & Flag.REMEMBERED and flags & Flag.MOVED
    if not flags & Flag.WANTS_BEST or not (flags & Flag.PRICED or has_strayed):
        return verdict
    # A cycle has at most as many edges as there are nodes. So epsilon 1 on each is less than one tie, and a
    # tie on each is less than one grain. Powers of two keep the prices exact decimals.
    tie = 1 << summary.nodes.bit_length()
    scale = survey.grain * tie << min(survey.loose, summary.nodes).bit_length()
    steepest = 0 if survey.steepest <= FLAT else int(scale * Fraction(2) ** min(survey.steepest, -FLAT))
    ceiling = min(survey.reach + survey.slope * survey.softness + 1, MOST_FLOW)
    epsilon = max(steepest, tie) if flags & Flag.PRICED else SHRINK * tie
    plan = Plan("relax", 1, True, epsilon, scale, tie, ceiling)
    return _next_stage(plan) if flags & Flag.MOVED else _trial(plan, summary, height)


def warm_start(plan: Plan, whole: Convergence, gap: Fraction | None) -> Plan:
    """The first stage as it is when it starts from the estimate, whose errors are about its residual.

    A stage leaves a gap of about edges x weight x (epsilon / weight)^2 / 30. So where a gap will do, epsilon
    may be larger, and the stage is then quicker. It aims at a third of the gap, since a miss costs a stage.
    """
    weight = math.exp(whole.log_weight / whole.counted)
    in_weights = max(whole.breadth, whole.residual) / 4
    if gap:
        allowed = float(gap) * max(1.0, abs(whole.cost))
        in_weights = max(in_weights, math.sqrt(10 * allowed / (whole.counted * weight)))
    epsilon = int(Fraction(weight * in_weights) * plan.scale)
    return plan._replace(task="warm", epsilon=max(2, min(epsilon, plan.epsilon)))


def _one_cut_will_do(summary: PassSummary) -> bool:
    """With no open node and supplies that add up, the rest of the network is the other set."""
    return not summary.flags & Flag.OPEN and summary.surplus == summary.deficit


def _after_cuts(summary: PassSummary, proof: Proof, verdict: Verdict) -> Plan | Verdict:
    is_proved = proof.trapped == summary.surplus and (
        proof.starved == summary.deficit or _one_cut_will_do(summary)
    )
    if proof.flaws or not is_proved or not (proof.trapped or proof.starved):
        return BEGIN_AGAIN
    if not summary.flags & Flag.OPEN and summary.surplus != summary.deficit:
        verdict = verdict._replace(flags=verdict.flags | Flag.UNEVEN)
    return verdict._replace(shortfall=proof.trapped, deficit_shortfall=proof.starved)


def _after_relaxing(plan: Plan, summary: PassSummary, gap: Fraction | None, height: int) -> Plan:
    plan = plan._replace(epsilon=plan.epsilon << _violation_bits(summary))  # as a warm pass may leave it
    if summary.surplus or summary.deficit:
        return plan._replace(direction=1 if summary.surplus else -1, opens_stage=False)
    if plan.epsilon == 1 or _is_near(summary, gap):
        return plan._replace(task="bound" if plan.task == "warm" else "prove", direction=1, opens_stage=True)
    # Flows that a whole stage has left alone may well be the best. With ties alone, they soon are.
    is_promising = not summary.flags & Flag.MOVED or not summary.flags & Flag.PRICED
    if summary.flags & Flag.SQUARES:
        is_promising = is_promising or summary.changed * _FEW_MOVED < summary.nodes
    return _trial(plan, summary, height) if is_promising else _next_stage(plan)


def _trial(plan: Plan, summary: PassSummary, height: int) -> Plan:
    """A proof in which prices may give way. If it fails, it has still eased them for the next stage.

    A change of price must be free to cross the network, and by a winding way. But where the flows are not the
    best, it circles for all the hops that it is given, so they are not many more.
    """
    hops = min(summary.nodes, max(2 * math.isqrt(summary.nodes), 5 * height // 2) + 4)
    direction = -1 if summary.flags & Flag.OPEN else plan.direction
    return plan._replace(task="prove", direction=direction, opens_stage=True, hops=hops)


def _after_proof(
    plan: Plan, summary: PassSummary, proof: Proof, verdict: Verdict, gap: Fraction | None
) -> Plan | Verdict:
    if not proof.flaws:
        if summary.flags & Flag.AT_CEILING or not summary.flags & Flag.PRICED:
            return verdict
        return verdict._replace(cost=proof.cost, gap=0)
    if plan.direction < 0 and proof.flaws == proof.pinned:  # prices have risen; now they may fall
        return plan._replace(direction=1, opens_stage=False)
    if not plan.hops and _is_near(summary, gap):
        return verdict._replace(cost=proof.cost, gap=max(1, proof.gap))
    if summary.violation_bits is not None and summary.flags & Flag.SQUARES:  # Goldberg's price refinement
        plan = plan._replace(epsilon=min(plan.epsilon, 2 << _violation_bits(summary)))
    return BEGIN_AGAIN if plan.epsilon == 1 and not plan.hops else _next_stage(plan)


def _violation_bits(summary: PassSummary) -> int:
    return max(0, min(summary.violation_bits or 0, _MOST_DOUBLINGS))


def _next_stage(plan: Plan) -> Plan:
    """Prices only rise in a pass, and end up too high far from the deficits. So the next pass lowers them."""
    epsilon = max(1, plan.epsilon // SHRINK)
    return plan._replace(task="relax", direction=-plan.direction, opens_stage=True, epsilon=epsilon, hops=0)


def stages_left(plan: Plan) -> int:
    """With the one that this plan begins, if it relaxes, and down to an epsilon of 1."""
    stages, epsilon = int(plan.relaxes), plan.epsilon
    while epsilon > 1:
        stages, epsilon = stages + 1, epsilon // SHRINK
    return stages


def _is_near(summary: PassSummary, gap: Fraction | None) -> bool:
    if not gap or not summary.proof or not summary.flags & Flag.PRICED:
        return False
    if summary.flags & (Flag.WANTS_PROOF | Flag.NO_BOUND | Flag.AT_CEILING):
        return False
    return summary.proof.gap <= gap * max(abs(summary.proof.cost), COST_UNIT)
