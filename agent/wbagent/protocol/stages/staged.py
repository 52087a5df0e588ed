"""Takes a node through the passes that the root plans.

A pass ends when its summary is consistent. The next then spreads over every link, and a node enters it on
first hearing of it. So in a healthy run, a node only ever hears of the very next pass, and is at rest when it
does. Anything else means that state was lost somewhere, and the node calls a new *attempt*: a first pass
whose number is above all that it has heard. The flows stay as they are, and the prices start again.

The estimate runs beside the passes of the first attempt, and the root holds the first stage back for it.
"""

from fractions import Fraction

from wbagent.model.view import Flag, Goal
from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.link import Link
from wbagent.protocol.links.timing import earliest
from wbagent.protocol.messages.capabilities import ESTIMATE
from wbagent.protocol.messages.snapshot import PassSnapshot, Snapshot
from wbagent.protocol.messages.staged import (
    PASSES_PER_ATTEMPT,
    WARM_TASKS,
    DualState,
    PassSummary,
    Plan,
    StagedLinkState,
    add,
    is_same_summary,
    with_dispute,
)
from wbagent.protocol.messages.verdict import Verdict
from wbagent.protocol.procedures.procedure import Procedure, StageEnd
from wbagent.protocol.stages import schedule
from wbagent.protocol.stages.accounting import CostAccounting
from wbagent.protocol.stages.certificates import Bound, Cuts, Prove
from wbagent.protocol.stages.estimate import PriceEstimate
from wbagent.protocol.stages.passes import Pass, Relax, Search
from wbagent.protocol.termination.convergecast import Convergecast

_PASSES: dict[str, type[Pass]] = {
    "search": Search,
    "cuts": Cuts,
    "relax": Relax,
    "warm": Relax,
    "prove": Prove,
    "bound": Bound,
}
_FINEST_WARM_SCALE = 2**400
"""Times the largest estimate, it is still a price that fits a packet."""
_STAGES_KEPT = 16


class Staged(Procedure):
    """Cost scaling, as a series of passes that the root of the tree leads."""

    def __init__(self, context: NodeContext, goal: Goal, estimate: PriceEstimate | None = None) -> None:
        """`estimate` is given if other nodes share it."""
        super().__init__(context)
        self._goal = goal
        self._accounting = CostAccounting(context, goal)
        self._estimate = estimate or PriceEstimate()
        self._steps_estimate = self._estimate.include(context)
        self._height = 0
        """Of this node's subtree. It only guides plans, so a restart may forget it."""
        self._own: PassSummary | None = None
        self._own_found: object = None
        self._begin(0, Plan(), DualState())
        wanted = Flag.SQUARES | Flag.WANTS_BEST
        self._starts_estimate = self._accounting.flags & (wanted | Flag.REMEMBERED) == wanted
        """Flows from an earlier answer may well be the best still. Then the root starts it, if it must."""

    def hear(self, link: Link, link_state: StagedLinkState, now_us: int) -> None:
        if link_state.number > self._number:
            self._follow(link_state.number, link_state.plan)
        if self._plan.task in WARM_TASKS and ESTIMATE not in link.capabilities:  # it has come back without it
            self._begin_again(self._number)
        if link_state.estimate is not None:
            self._estimate.hear(link, link_state.estimate)
        if link_state.number == self._number:
            self._joined.add(link)
            self._pass.hear(link, link_state, now_us)
            self._convergecast.hear(link, link_state.summary, link_state.verdict)
            if link_state.summary and not self._plan.proves and link in self.context.tree_links.children:
                height = min((link_state.subtree_height or 0) + 1, link_state.summary.nodes)
                self._height = max(self._height, height)
        else:  # what a neighbour gives in an earlier pass will be in its totals for this one too
            self._joined.discard(link)

    def step(self, now_us: int) -> None:
        self._step_pass(now_us)
        if self._steps_estimate and self._estimate.may_advance():
            self.deadline_us = earliest(self.deadline_us, now_us + 1)

    def link_state(self, link: Link, totals: tuple[int, ...] | None) -> StagedLinkState:
        cuts, verdict = self._pass.cuts, self.verdict
        summary = self._convergecast.summary_for(link, verdict is not None)
        tells_height = summary and not self._plan.proves and link is self.context.tree_links.parent
        return StagedLinkState(
            totals,
            self._pass.label(link),
            cuts.wave,
            cuts.member,
            cuts.report_for(link),
            summary,
            verdict,
            self._number,
            None if link in self._joined else self._plan,
            self._pass.hops,
            self._estimate.message_for(link) if verdict is None else None,
            self._height if tells_height and self._height else None,
        )

    def label(self, link: Link) -> int:
        return self._pass.label(link)

    def hear_label(self, link: Link, label: int, now_us: int) -> bool:
        return link in self._joined and self._pass.hear_label(link, label, now_us)

    def awaited(self) -> list[Link]:
        behind = [link for link in self.context.links if self._number and link not in self._joined]
        return behind or self._estimate.awaited() or self._convergecast.awaited()

    @property
    def side(self) -> int:
        return self._pass.dual_state().side if self._plan.task == "cuts" else 0

    @property
    def price(self) -> Fraction | None:
        return Fraction(self._pass.dual_state().price, self._plan.scale) if self._plan.proves else None

    @property
    def has_offer(self) -> bool:
        return self._convergecast.offer is not None

    def save(self, snapshot: Snapshot) -> Snapshot:
        summaries = tuple(self._convergecast.counted.get(link) for link in self.context.links)
        stage = PassSnapshot(self._number, self._plan, self._pass.dual_state(), summaries, self.verdict)
        return self._pass.save(snapshot._replace(stage=stage))

    def restore(self, snapshot: Snapshot) -> None:
        stage = snapshot.stage
        if stage is None or not stage.plan.is_sound or len(stage.summaries) != len(self.context.links):
            raise ValueError("it has no stage that fits")
        self._estimate.abandon()
        self._begin(stage.number, stage.plan, stage.dual_state)
        self._pass.restore(snapshot)
        for link, summary in zip(self.context.links, stage.summaries, strict=True):
            self._convergecast.hear(link, summary, None)
        self.verdict = stage.verdict

    def _step_pass(self, now_us: int) -> None:
        context, current, convergecast = self.context, self._pass, self._convergecast
        if self._starts_estimate:
            self._estimate.start()
        if self._steps_estimate:
            self._estimate.step()
        is_at_rest = current.step(now_us)
        self.deadline_us = current.deadline_us
        context.note_changes()
        if not is_at_rest or not convergecast.has_all_children:
            convergecast.post(None)
            return
        convergecast.post(self._own_summary())
        if context.tree_links.parent:
            self.verdict = convergecast.accepted(is_same_summary)
        elif convergecast.summary and not convergecast.summary.checksum:
            self._lead(convergecast.summary)

    def _own_summary(self) -> PassSummary:
        """Most steps only change a price, and then it is the one that was made before."""
        context, found = self.context, self._pass.findings()
        if self._own is None or found is not self._own_found or context.checksum.is_outdated:
            balance, checksum = context.ledger.balance, context.checksum.share(self._pass.frozen)
            flags = with_dispute(int(found.flags | self._accounting.flags))
            self._own = PassSummary(max(0, balance), max(0, -balance), checksum, 1, flags, *found[1:])
            self._own_found = found
        return self._own

    def _lead(self, summary: PassSummary) -> None:
        if not schedule.is_done(self._plan, summary):
            if self._pass.cuts.halted:
                self._pass.cuts.resume()
                self.deadline_us = 0
            return
        outcome = schedule.after(self._plan, summary, self._goal.gap, self._height)
        if isinstance(outcome, Verdict):
            self.verdict = outcome
        elif outcome is schedule.BEGIN_AGAIN:
            self._begin_again(self._number)
        elif plan := self._with_estimate(outcome, summary):
            self._enter(self._number + 1, plan)

    def _with_estimate(self, plan: Plan, summary: PassSummary) -> Plan | None:
        """The plan as the estimate changes it, or None while that is worth waiting for."""
        estimate = self._estimate
        if not plan.relaxes or not summary.flags & Flag.SQUARES or plan.scale > _FINEST_WARM_SCALE:
            return plan
        estimate.start()
        estimate.step()
        if estimate.phase == "settled" and estimate.convergence:
            gap = None if summary.flags & Flag.WANTS_PROOF else self._goal.gap
            return schedule.warm_start(plan, estimate.convergence, gap)
        return None if estimate.phase == "running" else plan

    def _follow(self, number: int, plan: Plan | None) -> None:
        context = self.context
        is_ready = not context.unsynced and (context.ledger.excess <= 0 or self._pass.cuts.halted)
        if plan and plan.task == "warm" and plan.opens_stage and not self._estimate.has_prices:
            is_ready = False
        if number % PASSES_PER_ATTEMPT == 0:
            self._enter(number, Plan())
        elif number == self._number + 1 and plan and is_ready and context.tree_links.parent:
            self._enter(number, plan)
        else:
            self._begin_again(number)

    def _begin_again(self, above: int) -> None:
        self._enter((above // PASSES_PER_ATTEMPT + 1) * PASSES_PER_ATTEMPT, Plan())

    def _enter(self, number: int, plan: Plan) -> None:
        if not plan.is_sound:
            self._begin_again(number)
            return
        dual_state = self._pass.last_dual_state() if number % PASSES_PER_ATTEMPT else DualState()
        if plan.opens_stage:
            price, flows = Fraction(dual_state.price, plan.scale), self.context.ledger.flows()
            stage = StageEnd(self._number, price, flows, schedule.stages_left(plan))
            self.finished = [*self.finished[1 - _STAGES_KEPT :], stage]
        if plan.task == "warm" and plan.opens_stage:
            dual_state = DualState(self._in_scale(self._estimate.price_of(self.context.view.id), plan))
            self.estimated_price = Fraction(dual_state.price, plan.scale)
        self._begin(number, plan, dual_state)
        self.context.unsaved = True
        self.context.announce_to_all()
        self.deadline_us = 0

    def _begin(self, number: int, plan: Plan, dual_state: DualState) -> None:
        context = self.context
        context.ledger.turn(plan.direction)
        context.checksum.outdate(context.links)
        self._own = None
        self._number, self._plan = number, plan
        self.task, self.pass_number = plan.task, number % PASSES_PER_ATTEMPT
        self._pass = _PASSES[plan.task](self._accounting, plan, dual_state)
        if plan.relaxes or number >= PASSES_PER_ATTEMPT:
            self._estimate.close()
        self._hand_over(self._pass)
        self._convergecast: Convergecast[PassSummary, Verdict] = Convergecast(context.tree_links, add)
        self._joined: set[Link] = set()

    def _hand_over(self, current: Pass) -> None:
        """Hands a new pass what earlier ones have left, unless a crash has lost it."""
        plan, estimate = current.plan, self._estimate
        if isinstance(current, Relax) and self.finished:
            current.last_flows = self.finished[-1].flows
            current.relaxation.is_warm = self.estimated_price is not None
        if self.estimated_price is None or plan.task not in WARM_TASKS:
            return
        own = self._in_scale(estimate.price_of(self.context.view.id), plan)
        if isinstance(current, Bound):
            current.use(own)
        elif isinstance(current, Relax):
            theirs = {link: estimate.price_across(link) for link in self.context.links}
            heard = {link: plan.direction * self._in_scale(price, plan) for link, price in theirs.items()}
            current.bound_prices = (plan.direction * own, heard)

    def _in_scale(self, price: float, plan: Plan) -> int:
        return round(Fraction(price) * min(plan.scale, _FINEST_WARM_SCALE))
