"""The way to the modules that need scipy. All that goes in and comes out is plain data."""

from collections.abc import Callable, Set
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from wblaunch.processes.memory_cap import NativeLibrary
from wblaunch.records.statistics import Leak
from wblaunch.statistics.measurements import GrossError, Measurements, NoStatisticsError
from wblaunch.statistics.series import Faults, MeasurementSeries

if TYPE_CHECKING:
    from wblaunch.statistics.least_squares import LeastSquares

_Value = TypeVar("_Value")


class Figures(NamedTuple):
    """As in `Statistics`, but each edge that has no figure is left out."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float | None
    flow_sigma: dict[int, float]
    z: dict[int, float]
    suspects: list[GrossError]
    p_value_without_suspects: float | None
    at_bound: list[int]
    leaks: list[Leak]


def suspects_of(measurements: Measurements) -> tuple[list[GrossError], list[Leak]]:
    """Raises `NoStatisticsError`, as the others do."""
    return _with_scipy(_suspects, measurements)


def faults_of(series: MeasurementSeries) -> Faults:
    return _with_scipy(_faults, series)


def figures_of(measurements: Measurements, at_lower: Set[int], at_upper: Set[int]) -> Figures:
    """The sets are the edges whose flows equal those bounds."""
    return _with_scipy(_figures, measurements, at_lower, at_upper)


def _with_scipy(function: Callable[..., _Value], *arguments: object) -> _Value:
    """A verified result is never lost for want of its statistics. The Docker image, for one, has no scipy."""
    try:
        return _SCIPY.call(function, *arguments)
    except ImportError as error:
        library = "numpy" if (error.name or "").startswith("numpy") else "scipy"
        raise NoStatisticsError(f"{library} cannot be imported here; use wblaunch check elsewhere") from None
    except MemoryError:
        raise NoStatisticsError("there is not enough memory") from None


def _suspects(measurements: Measurements) -> tuple[list[GrossError], list[Leak]]:
    from wblaunch.statistics.elimination import serial_elimination
    from wblaunch.statistics.least_squares import LeastSquares

    suspects, _ = serial_elimination(fit := LeastSquares(measurements))
    return suspects, _leaks(fit, measurements)


def _faults(series: MeasurementSeries) -> Faults:
    from numpy.linalg import LinAlgError

    from wblaunch.statistics.stepwise import find_faults

    try:
        return find_faults(series)
    except LinAlgError:
        raise NoStatisticsError("the sigmas and the errors differ too widely in size") from None


def _leaks(fit: "LeastSquares", measurements: Measurements) -> list[Leak]:
    from wblaunch.statistics.elimination import serial_elimination

    steps = serial_elimination(fit, with_leaks=True)[0] if len(fit.may_leak) else []
    return [
        Leak(node=measurements.names[node - 1], size=size, z=step.z)
        for step in steps
        for node, size in step.leaks.items()
    ]


def _figures(measurements: Measurements, at_lower: Set[int], at_upper: Set[int]) -> Figures:
    from wblaunch.statistics.elimination import serial_elimination
    from wblaunch.statistics.least_squares import LeastSquares, p_value

    fit = LeastSquares(measurements)
    return Figures(
        fit.chi_square,
        fit.balances,
        p_value(fit.chi_square, fit.balances),
        fit.flow_sigma(),
        fit.z(),
        *serial_elimination(fit),
        fit.at_bound(at_lower, at_upper),
        _leaks(fit, measurements),
    )


def _rehearse() -> None:
    """On a mesh so dense that its factorisation calls BLAS, which then takes its buffer."""
    nodes = 70
    counted = dict(enumerate((tail, head) for tail in range(nodes) for head in range(tail)))
    _figures(Measurements([Decimal(0)] * nodes, counted, dict.fromkeys(counted, 1.0), {}), set(), set())


_SCIPY = NativeLibrary(_rehearse, NoStatisticsError)
