"""What the root does with a sealed tally: it decides, or it plans the next pass.

Only `Verdict`s need to be right. Whatever plan is made, a wrong one can cost time and nothing else.
"""

import math
from fractions import Fraction

from wbagent.model.view import Trait
from wbagent.protocol.stages.books import FLAT
from wbagent.protocol.stages.messages import MOST_FLOW, Plan, Proof, StageTally, Survey
from wbagent.protocol.verdict.verdict import COST_UNIT, Verdict

SHRINK = 8
"""Each stage divides epsilon by this."""

BEGIN_AGAIN = Plan()


def is_done(plan: Plan, tally: StageTally) -> bool:
    """Whether all that could move in this pass has. It may not have, if a wave has halted it wrongly."""
    left = tally.surplus if plan.direction > 0 else tally.deficit
    return tally.survey is None or left in (0, tally.survey.shortfall)


def after(plan: Plan, tally: StageTally, gap: Fraction | None) -> Plan | Verdict:
    verdict = Verdict(nodes=tally.nodes, traits=tally.traits)
    if plan.task == "relax":
        return _after_relaxing(plan, tally, gap)
    if plan.task == "search" and tally.survey:
        return _after_search(plan, tally, tally.survey, verdict)
    if plan.task == "cuts" and tally.proof:
        return _after_cuts(tally, tally.proof, verdict)
    if plan.task == "prove" and tally.proof and not tally.surplus and not tally.deficit:
        return _after_proof(plan, tally, tally.proof, verdict, gap)
    return BEGIN_AGAIN


def _after_search(plan: Plan, tally: StageTally, survey: Survey, verdict: Verdict) -> Plan | Verdict:
    traits = tally.traits
    if traits & (Trait.VOID | Trait.DISPUTED):
        return verdict
    if tally.surplus or tally.deficit:
        is_mirrored = plan.direction > 0 and tally.deficit and not _one_cut_will_do(tally)
        return Plan("search", -1) if is_mirrored else Plan("cuts")
    has_strayed = traits & Trait.REMEMBERED and traits & Trait.MOVED
    if not traits & Trait.WANTS_BEST or not (traits & Trait.PRICED or has_strayed):
        return verdict
    # A cycle has at most as many edges as there are nodes. So epsilon 1 on each is less than one tie, and a
    # tie on each is less than one grain. Powers of two keep the prices exact decimals.
    tie = 1 << tally.nodes.bit_length()
    scale = survey.grain * tie << min(survey.loose, tally.nodes).bit_length()
    steepest = 0 if survey.steepest <= FLAT else int(scale * Fraction(2) ** min(survey.steepest, -FLAT))
    ceiling = min(survey.reach + survey.slope * survey.softness + 1, MOST_FLOW)
    epsilon = max(steepest, tie) if traits & Trait.PRICED else SHRINK * tie
    plan = Plan("relax", 1, True, epsilon, scale, tie, ceiling)
    return _next_stage(plan) if traits & Trait.MOVED else _trial(plan, tally)


def _one_cut_will_do(tally: StageTally) -> bool:
    """With no open node and supplies that add up, the rest of the network is the other set."""
    return not tally.traits & Trait.OPEN and tally.surplus == tally.deficit


def _after_cuts(tally: StageTally, proof: Proof, verdict: Verdict) -> Plan | Verdict:
    is_proved = proof.trapped == tally.surplus and (proof.starved == tally.deficit or _one_cut_will_do(tally))
    if proof.flaws or not is_proved or not (proof.trapped or proof.starved):
        return BEGIN_AGAIN
    if not tally.traits & Trait.OPEN and tally.surplus != tally.deficit:
        verdict = verdict._replace(traits=verdict.traits | Trait.UNEVEN)
    return verdict._replace(shortfall=proof.trapped, deficit_shortfall=proof.starved)


def _after_relaxing(plan: Plan, tally: StageTally, gap: Fraction | None) -> Plan:
    if tally.surplus or tally.deficit:
        return plan._replace(direction=1 if tally.surplus else -1, opens_stage=False)
    if plan.epsilon == 1 or _is_near(tally, gap):
        return plan._replace(task="prove", direction=1, opens_stage=True)
    # Flows that a whole stage has left alone may well be the best. With ties alone, they soon are.
    is_promising = not tally.traits & Trait.MOVED or not tally.traits & Trait.PRICED
    return _trial(plan, tally) if is_promising else _next_stage(plan)


def _trial(plan: Plan, tally: StageTally) -> Plan:
    """A proof in which prices may give way. If it fails, it has still eased them for the next stage."""
    hops = min(tally.nodes, 2 * math.isqrt(tally.nodes) + 4)
    direction = -1 if tally.traits & Trait.OPEN else plan.direction
    return plan._replace(task="prove", direction=direction, opens_stage=True, hops=hops)


def _after_proof(
    plan: Plan, tally: StageTally, proof: Proof, verdict: Verdict, gap: Fraction | None
) -> Plan | Verdict:
    if not proof.flaws:
        if tally.traits & Trait.AT_CEILING or not tally.traits & Trait.PRICED:
            return verdict
        return verdict._replace(cost=proof.cost, gap=0)
    if plan.direction < 0 and proof.flaws == proof.pinned:  # prices have risen; now they may fall
        return plan._replace(direction=1, opens_stage=False)
    if not plan.hops and _is_near(tally, gap):
        return verdict._replace(cost=proof.cost, gap=max(1, proof.gap))
    return BEGIN_AGAIN if plan.epsilon == 1 and not plan.hops else _next_stage(plan)


def _next_stage(plan: Plan) -> Plan:
    """A pass leaves prices stretched as far as they go one way. Going back the other way moves less flow."""
    epsilon = max(1, plan.epsilon // SHRINK)
    return plan._replace(task="relax", direction=-plan.direction, opens_stage=True, epsilon=epsilon, hops=0)


def _is_near(tally: StageTally, gap: Fraction | None) -> bool:
    if not gap or not tally.proof or not tally.traits & Trait.PRICED:
        return False
    if tally.traits & (Trait.WANTS_PROOF | Trait.NO_BOUND | Trait.AT_CEILING):
        return False
    return tally.proof.gap <= gap * max(abs(tally.proof.cost), COST_UNIT)
