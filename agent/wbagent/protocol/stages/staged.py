"""Takes a node through the passes that the root plans.

A pass ends when its tally is sealed. The next then spreads over every link, and a node enters it on first
hearing of it. So in a healthy run, a node only ever hears of the very next pass, and is at rest when it does.
Anything else means that state was lost somewhere, and the node calls a new *attempt*: a first pass whose
number is above all that it has heard. The flows stay as they are, and the prices start again.
"""

from fractions import Fraction

from wbagent.model.view import Goal, Trait
from wbagent.protocol.links.link import Link
from wbagent.protocol.memory import Memory, StageMemory
from wbagent.protocol.procedure import Finished, Procedure
from wbagent.protocol.site import Site
from wbagent.protocol.stages import schedule
from wbagent.protocol.stages.books import Books
from wbagent.protocol.stages.messages import PASSES_PER_ATTEMPT, Plan, StageStanding, StageTally, Stance, add
from wbagent.protocol.stages.passes import Pass, Relax, Search
from wbagent.protocol.stages.proofs import Cuts, Prove
from wbagent.protocol.verdict.tally import Teller
from wbagent.protocol.verdict.verdict import Verdict

_PASSES: dict[str, type[Pass]] = {"search": Search, "cuts": Cuts, "relax": Relax, "prove": Prove}
_STAGES_KEPT = 16


class Staged(Procedure):
    def __init__(self, site: Site, goal: Goal) -> None:
        super().__init__(site)
        self._goal = goal
        self._books = Books(site, goal)
        self._begin(0, Plan(), Stance())

    def hear(self, link: Link, standing: StageStanding, now_us: int) -> None:
        if standing.number > self._number:
            self._follow(standing.number, standing.plan)
        if standing.number == self._number:
            self._joined.add(link)
            self._pass.hear(link, standing, now_us)
            self._teller.hear(link, standing.tally, standing.verdict)
        else:  # what a neighbour gives in an earlier pass will be in its totals for this one too
            self._joined.discard(link)

    def step(self, now_us: int) -> None:
        site, current, teller = self.site, self._pass, self._teller
        is_at_rest = current.step(now_us)
        self.deadline_us = current.deadline_us
        site.note_changes()
        if not is_at_rest or not teller.has_all_children:
            teller.post(None)
            return
        balance, (traits, survey, proof) = site.ledger.balance, current.findings()
        if self._plan.task == "relax" and (
            not self.finished or site.ledger.flows() != self.finished[-1].flows
        ):
            traits |= Trait.MOVED
        seal = site.seal.share(current.frozen)
        traits = int(traits | self._books.traits)
        teller.post(StageTally(max(0, balance), max(0, -balance), seal, 1, traits, survey, proof))
        if site.family.parent:
            self.verdict = teller.accepted()
        elif teller.tally and not teller.tally.seal:
            self._lead(teller.tally)

    def standing(self, link: Link, totals: tuple[int, ...] | None) -> StageStanding:
        cuts, verdict = self._pass.cuts, self.verdict
        return StageStanding(
            totals,
            self._pass.level(link),
            cuts.wave,
            cuts.member,
            cuts.report_for(link),
            self._teller.tally_for(link, verdict is not None),
            verdict,
            self._number,
            None if link in self._joined else self._plan,
            self._pass.hops,
        )

    @property
    def side(self) -> int:
        return self._pass.stance().side if self._plan.task == "cuts" else 0

    @property
    def price(self) -> Fraction | None:
        return Fraction(self._pass.stance().price, self._plan.scale) if self._plan.task == "prove" else None

    @property
    def has_offer(self) -> bool:
        return self._teller.offer is not None

    def remember(self, memory: Memory) -> Memory:
        tallies = tuple(self._teller.counted.get(link) for link in self.site.links)
        stage = StageMemory(self._number, self._plan, self._pass.stance(), tallies, self.verdict)
        return self._pass.remember(memory._replace(stage=stage))

    def recall(self, memory: Memory) -> None:
        stage = memory.stage
        if stage is None or not stage.plan.is_sound or len(stage.tallies) != len(self.site.links):
            raise ValueError("it has no stage that fits")
        self._begin(stage.number, stage.plan, stage.stance)
        self._pass.recall(memory)
        for link, tally in zip(self.site.links, stage.tallies, strict=True):
            self._teller.hear(link, tally, None)
        self.verdict = stage.verdict

    def _lead(self, tally: StageTally) -> None:
        if not schedule.is_done(self._plan, tally):
            if self._pass.cuts.halted:
                self._pass.cuts.resume()
                self.deadline_us = 0
            return
        outcome = schedule.after(self._plan, tally, self._goal.gap)
        if isinstance(outcome, Verdict):
            self.verdict = outcome
        elif outcome is schedule.BEGIN_AGAIN:
            self._begin_again(self._number)
        else:
            self._enter(self._number + 1, outcome)

    def _follow(self, number: int, plan: Plan | None) -> None:
        site = self.site
        is_ready = not site.unsynced and (site.ledger.excess <= 0 or self._pass.cuts.halted)
        if number % PASSES_PER_ATTEMPT == 0:
            self._enter(number, Plan())
        elif number == self._number + 1 and plan and is_ready and site.family.parent:
            self._enter(number, plan)
        else:
            self._begin_again(number)

    def _begin_again(self, above: int) -> None:
        self._enter((above // PASSES_PER_ATTEMPT + 1) * PASSES_PER_ATTEMPT, Plan())

    def _enter(self, number: int, plan: Plan) -> None:
        if not plan.is_sound:
            self._begin_again(number)
            return
        stance = self._pass.last_stance() if number % PASSES_PER_ATTEMPT else Stance()
        if plan.opens_stage:
            stage = Finished(self._number, Fraction(stance.price, plan.scale), self.site.ledger.flows())
            self.finished = [*self.finished[1 - _STAGES_KEPT :], stage]
        self._begin(number, plan, stance)
        self.site.unsaved = True
        self.site.announce_to_all()
        self.deadline_us = 0

    def _begin(self, number: int, plan: Plan, stance: Stance) -> None:
        site = self.site
        site.ledger.turn(plan.direction)
        site.seal.outdate(site.links)
        self._number, self._plan = number, plan
        self._pass = _PASSES[plan.task](site, self._books, plan, stance)
        self._teller: Teller[StageTally, Verdict] = Teller(site.family, add)
        self._joined: set[Link] = set()
