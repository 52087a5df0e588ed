"""What the counts say of themselves: the `statistics` of a result."""

from typing import Annotated

from pydantic import AfterValidator, Field

from wbagent.model.cost_function import parse_amount, parse_sigma
from wbagent.store.result import Record

SIGNIFICANCE = 0.05
"""How often sound counts may fail the global test, and at most how often one of them is suspected."""
MOST_SUSPECTS = 1000
"""The search stops at this many lists."""

_Size = Annotated[float, Field(ge=0, lt=1e100)]
_Probability = Annotated[float, Field(ge=0, le=1)]


class SuspectCount(Record):
    """The case against one count, once the suspects before it were blanked."""

    edge: int
    count: Annotated[str, AfterValidator(lambda text: f"{parse_amount(text):f}")]
    """As given, in exact text, as is `sigma`. The network as it was run lacks both if they were excluded."""
    sigma: Annotated[str, AfterValidator(lambda text: f"{parse_sigma(text):f}")] | None
    z: _Size
    estimate: Annotated[float, Field(gt=-1e100, lt=1e100)]
    """What the other counts make of its flow."""


class Leak(Record):
    """A node where an unmeasured flow to the outside would explain as much as any wrong count."""

    node: str
    size: Annotated[float, Field(gt=-1e100, lt=1e100)]
    """Negative for an inflow."""
    z: _Size


class Statistics(Record):
    """The tests and uncertainties of real-valued least squares, with no bounds other than fixed flows."""

    chi_square: _Size
    degrees_of_freedom: Annotated[int, Field(ge=0)]
    p_value: _Probability | None
    """The global test: how often sound counts would disagree this much. None with no degree of freedom."""
    flow_sigma: list[_Size | None]
    """By edge, the standard deviation of its flow. None where the counts do not determine that."""
    z: list[_Size | None]
    """By edge, the measurement test. None where there is no count, or nothing checks it."""
    suspects: list[Annotated[list[int], Field(min_length=1)]]
    """Edge numbers, the worst first. Each list holds the counts that the data cannot tell apart."""
    excluded: list[int]
    """The suspects that were blanked before the run. The figures above are those of the other counts."""
    suspect_counts: list[SuspectCount]
    """One for each edge in `suspects`, in the same order."""
    p_value_without_suspects: _Probability | None
    at_bound: list[int]
    """The edges whose flows sit on a bound, which these figures ignore."""
    leaks: list[Leak] = Field(default_factory=list)
    """From a search among leaks and all counts, even excluded ones. The worst come first."""

    @property
    def counts_agree(self) -> bool | None:
        """Whether the counts that were not excluded pass the global test. None if nothing checks them."""
        return None if self.p_value is None else self.p_value >= SIGNIFICANCE
