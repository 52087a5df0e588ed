"""What a pass is, and the kinds that move flow. Each runs until all are at rest and the checksum closes.

search   `gradient` moves surplus, or mirrored deficit, until none is left or a wave halts it at a cut
cuts     nothing moves; each node checks that its side of the cuts is closed
relax    `Relaxation` moves surplus, or deficit, until none is left
warm     the same, as the first stage, from the estimate's prices
prove    no flow moves; prices give way until the rule holds at epsilon 1, and go under the checksum
bound    nothing moves; the estimate's prices go under the checksum, and show the gap
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

from wbagent.model.view import Flag
from wbagent.protocol.links.checksum import Frozen
from wbagent.protocol.links.link import Link
from wbagent.protocol.links.timing import earliest
from wbagent.protocol.messages.snapshot import Snapshot
from wbagent.protocol.messages.staged import DualState, Plan, Proof, StagedLinkState, Survey
from wbagent.protocol.procedures.balancing import Balancing
from wbagent.protocol.stages.accounting import CostAccounting
from wbagent.protocol.stages.relaxation import Relaxation
from wbagent.protocol.termination.cut_search import CutFinder


class Findings(NamedTuple):
    """What a pass has found at this node. They are the last fields of a `PassSummary`."""

    flags: int = 0
    survey: Survey | None = None
    proof: Proof | None = None
    changed: int = 0
    violation_bits: int | None = None


class Pass(ABC):
    """One node's work in one phase of a staged run. Termination detection is the barrier between phases."""

    def __init__(self, accounting: CostAccounting, plan: Plan, dual_state: DualState) -> None:
        self.context = accounting.context
        self.accounting = accounting
        self.plan = plan
        self.cuts = CutFinder()
        self.deadline_us: int | None = None
        self.hops = 0
        self._dual_state = dual_state

    def dual_state(self) -> DualState:
        """As it is now. A pass that is made again from this carries on where this one is."""
        return self._dual_state

    def last_dual_state(self) -> DualState:
        """For the next pass."""
        return self.dual_state()

    @abstractmethod
    def hear(self, link: Link, link_state: StagedLinkState, now_us: int) -> None:
        """From a neighbour in the same pass."""

    def hear_label(self, link: Link, label: int, now_us: int) -> bool:
        """Returns whether this kind of pass can take a label alone."""
        return False

    @abstractmethod
    def step(self, now_us: int) -> bool:
        """Returns whether the node has nothing more to do, until it hears more."""

    @abstractmethod
    def label(self, link: Link) -> int: ...

    @abstractmethod
    def findings(self) -> Findings: ...

    def frozen(self, link: Link) -> Frozen | None:
        return None

    def save(self, snapshot: Snapshot) -> Snapshot:
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:  # noqa: B027 (the dual state may be all there is)
        pass


class Search(Pass):
    """Finds flows that balance, whatever they cost, or else a cut."""

    def __init__(self, accounting: CostAccounting, plan: Plan, dual_state: DualState) -> None:
        super().__init__(accounting, plan, dual_state)
        self._balancing = Balancing(self.context)
        self.cuts = self._balancing.cuts
        self._found_for = (-1, 0)
        self._found = Findings()

    def last_dual_state(self) -> DualState:
        """Where the two sets overlap, nothing can flow in or out, so both do without those nodes."""
        is_member = self.cuts.halted and self.cuts.member
        return DualState(side=self._dual_state.side + self.plan.direction * is_member)

    def hear(self, link: Link, link_state: StagedLinkState, now_us: int) -> None:
        self._balancing.algorithm.hear(link, link_state.totals, link_state.label, now_us)
        self.cuts.hear(link, link_state.wave, link_state.member, link_state.report)

    def hear_label(self, link: Link, label: int, now_us: int) -> bool:
        self._balancing.algorithm.hear(link, None, label, now_us)
        return True

    def step(self, now_us: int) -> bool:
        is_still = self._balancing.step(now_us)
        self.deadline_us = self._balancing.deadline_us
        return is_still and (self.context.ledger.excess <= 0 or self.cuts.halted)

    def label(self, link: Link) -> int:
        return self._balancing.algorithm.label(link)

    def findings(self) -> Findings:
        ledger, shortfall = self.context.ledger, self.cuts.shortfall()
        if self._found_for != (ledger.revision, shortfall):
            moved = any(end.given != end.taken for end in ledger.ends)
            self._found_for = (ledger.revision, shortfall)
            self._found = Findings(Flag.MOVED * moved, self.accounting.survey(shortfall))
        return self._found

    def frozen(self, link: Link) -> Frozen | None:
        return self.cuts.frozen(link)

    def save(self, snapshot: Snapshot) -> Snapshot:
        return self._balancing.save(snapshot)

    def restore(self, snapshot: Snapshot) -> None:
        self._balancing.restore(snapshot)


class Relax(Pass):
    """One step of cost scaling: flows and prices that are optimal to within the plan's epsilon."""

    def __init__(self, accounting: CostAccounting, plan: Plan, dual_state: DualState) -> None:
        super().__init__(accounting, plan, dual_state)
        price = plan.direction * dual_state.price
        self.relaxation = Relaxation(
            self.context,
            accounting.marginals(plan),
            price,
            plan.epsilon,
            plan.opens_stage,
            plan.task == "warm",
        )
        self.last_flows: dict[int, int] = {}
        """As the stage before left them."""
        self.bound_prices: tuple[int, dict[Link, int]] | None = None
        """The estimate's, at this node and across each link, if they are to show the gap."""
        self._found_for = (-1, 0)
        self._found = Findings()

    def dual_state(self) -> DualState:
        return DualState(self.plan.direction * self.relaxation.price)

    def hear(self, link: Link, link_state: StagedLinkState, now_us: int) -> None:
        self.relaxation.hear(link, link_state.totals, link_state.label, now_us)

    def hear_label(self, link: Link, label: int, now_us: int) -> bool:
        self.relaxation.hear(link, None, label, now_us)
        return True

    def step(self, now_us: int) -> bool:
        relaxation = self.relaxation
        relaxation.step(now_us)
        self.deadline_us = relaxation.deadline_us
        if now_us < relaxation.rests_at_us:
            self.deadline_us = earliest(self.deadline_us, relaxation.rests_at_us)
            return False
        return relaxation.has_heard_all and self.context.ledger.excess <= 0

    def label(self, link: Link) -> int:
        return self.relaxation.label(link)

    def findings(self) -> Findings:
        """The gap is estimated once for each set of flows, so that rising prices do not stir the summary."""
        ledger, relaxation = self.context.ledger, self.relaxation
        if self._found_for == (ledger.revision, relaxation.doublings):
            return self._found
        self._found_for = (ledger.revision, relaxation.doublings)
        proof, flags = Proof(), 0
        if not self.accounting.flags & Flag.WANTS_PROOF:
            price, heard = self.bound_prices or (relaxation.price, relaxation.heard)
            proof, flags = self.accounting.appraise(self.plan, price, heard, True)
        changed = [end for end in ledger.ends if end.flow() != self.last_flows.get(end.edge.number)]
        flags |= Flag.MOVED * bool(changed)
        violation_bits = relaxation.doublings if self.plan.task == "warm" else None
        priced = sum(end.is_tail and end.edge.cost_function is not None for end in changed)
        self._found = Findings(flags, None, proof, priced, violation_bits)
        return self._found
