"""Adds the statistics to a result, and blanks suspects before a run."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from wbagent.errors import listed
from wbagent.model.network import Network
from wblaunch.records.result import Result, as_steps
from wblaunch.records.statistics import Leak, Statistics, SuspectCount
from wblaunch.statistics.ambiguity import ambiguity_of
from wblaunch.statistics.measurements import GrossError, Measurements, NoStatisticsError
from wblaunch.statistics.scipy_calls import figures_of, suspects_of
from wblaunch.verify.restated import restated


class Screened(NamedTuple):
    """A network to balance, and the counts that were taken out of it."""

    network: Network
    excluded: Sequence[SuspectCount] = ()
    warnings: Sequence[str] = ()
    leaks: Sequence[Leak] = ()
    """Those that were found before any count was taken out."""

    @property
    def is_tested(self) -> bool:
        """Whether its result is due to have statistics."""
        return bool(self.excluded) or not why_untested(self.network)


def has_counts(network: Network) -> bool:
    return any(edge.count is not None for edge in network.edges)


def why_untested(network: Network) -> str | None:
    """Why statistics would mean nothing for this network, if that is so."""
    if not has_counts(network):
        return "there are no counts"
    if not any(edge.count for edge in network.edges):
        return "every count is 0"
    if any(edge.cost for edge in network.edges):
        return "costs move the flows too"
    return None


def without_suspects(network: Network) -> Screened:
    """Blanks the suspects, up to the first that another count could stand in for."""
    try:
        sure, leaks = _sure_suspects(network)
    except NoStatisticsError as error:
        return Screened(network, warnings=[f"no count was tested or excluded: {error}"])
    if not (excluded := _suspect_counts(network, sure)):
        return Screened(network)
    edges = list(network.edges)
    for each in excluded:
        edges[each.edge] = edges[each.edge].model_copy(update={"count": None, "sigma": None})
    fields = {key: getattr(network, key) for key in network.model_fields_set}
    return Screened(Network.model_validate(fields | {"edges": edges}), excluded, leaks=leaks)


def as_counted(network: Network, statistics: Statistics | None) -> Network:
    """The network of a run with its excluded counts put back, to show and not to run."""
    if not statistics or not statistics.excluded:
        return network
    edges = list(network.edges)
    for each in statistics.suspect_counts[: len(statistics.excluded)]:
        reading = {"count": Decimal(each.count), "sigma": Decimal(each.sigma) if each.sigma else None}
        edges[each.edge] = edges[each.edge].model_copy(update=reading)
    return network.model_copy(update={"edges": tuple(edges)})


def with_statistics(result: Result, screened: Screened) -> Result:
    """Where they are due but cannot be had, a warning says why."""
    if not screened.is_tested:
        return _amended(result, screened, None)
    try:
        return _amended(result, screened, _statistics(screened, result))
    except NoStatisticsError as error:
        return without_statistics(result, screened, str(error))


def without_statistics(result: Result, screened: Screened, cause: str) -> Result:
    if not screened.warnings and screened.is_tested:
        blanked = listed([f"edges[{each.edge}]" for each in screened.excluded])
        also = f"; the counts of {blanked} were excluded" if blanked else ""
        screened = screened._replace(warnings=[f"the statistics are left out: {cause}{also}"])
    return _amended(result, screened, None)


def _amended(result: Result, screened: Screened, statistics: Statistics | None) -> Result:
    network, excluded, warnings, _ = screened
    return result.model_copy(
        update={
            "statistics": statistics,
            "undetermined": Measurements.of(network).undetermined
            if excluded or has_counts(network)
            else None,
            "warnings": [*result.warnings, *warnings],
        }
    )


def _sure_suspects(network: Network) -> tuple[list[GrossError], list[Leak]]:
    if cause := why_untested(network):
        raise NoStatisticsError(cause)
    suspects, leaks = suspects_of(measurements := Measurements.of(network))
    return suspects[
        : ambiguity_of(measurements, [each.errors for each in suspects]).sure
    ] if suspects else [], leaks


def _statistics(screened: Screened, result: Result) -> Statistics:
    network, excluded, _, leaks = screened
    measurements, edges = Measurements.of(network), network.edges
    flows = as_steps(network, result.flows) if result.outcome == "balanced" else []
    arcs = restated(network).arcs
    figures = figures_of(
        measurements,
        {number for number, flow in enumerate(flows) if flow == arcs[number].low},
        {number for number, flow in enumerate(flows) if flow == arcs[number].high},
    )
    sigmas = dict.fromkeys(measurements.undetermined) | figures.flow_sigma
    return Statistics(
        chi_square=figures.chi_square,
        degrees_of_freedom=figures.degrees_of_freedom,
        p_value=figures.p_value,
        flow_sigma=[sigmas.get(number, 0.0) for number in range(len(edges))],
        z=[figures.z.get(number) for number in range(len(edges))],
        suspects=[[each.edge] for each in excluded] + [list(each.errors) for each in figures.suspects],
        excluded=[each.edge for each in excluded],
        suspect_counts=[*excluded, *_suspect_counts(network, figures.suspects)],
        p_value_without_suspects=figures.p_value_without_suspects,
        at_bound=figures.at_bound,
        leaks=list(leaks) if excluded else figures.leaks,
    )


def _suspect_counts(network: Network, steps: Iterable[GrossError]) -> list[SuspectCount]:
    return [
        SuspectCount(
            edge=number,
            count=f"{(edge := network.edges[number]).count:f}",
            sigma=None if edge.sigma is None else f"{edge.sigma:f}",
            z=step.z,
            estimate=float(edge.count or 0) - error,
        )
        for step in steps
        for number, error in step.errors.items()
    ]
