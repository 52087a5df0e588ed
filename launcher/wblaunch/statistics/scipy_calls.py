"""The way to the modules that need scipy. All that goes in and comes out is plain data."""

from collections.abc import Callable, Set
from decimal import Decimal
from typing import NamedTuple, TypeVar

from wblaunch.processes.memory_cap import NativeLibrary
from wblaunch.statistics.measurements import Finding, Measurements, NoStatisticsError

_Value = TypeVar("_Value")


class Figures(NamedTuple):
    """As in `Statistics`, but each edge that has no figure is left out."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float | None
    flow_sigma: dict[int, float]
    z: dict[int, float]
    findings: list[Finding]
    p_value_without_suspects: float | None
    at_bound: list[int]


def findings_of(measurements: Measurements) -> list[Finding]:
    """Raises `NoStatisticsError`, as `figures_of` does."""
    return _with_scipy(_findings, measurements)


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


def _findings(measurements: Measurements) -> list[Finding]:
    from wblaunch.statistics.elimination import serial_elimination
    from wblaunch.statistics.least_squares import LeastSquares

    return serial_elimination(LeastSquares(measurements))[0]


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
    )


def _rehearse() -> None:
    """On a mesh so dense that its factorisation calls BLAS, which then takes its buffer."""
    nodes = 20
    counted = dict(enumerate((tail, head) for tail in range(nodes) for head in range(tail)))
    _figures(Measurements([Decimal(0)] * nodes, counted, dict.fromkeys(counted, 1.0), {}), set(), set())


_SCIPY = NativeLibrary(_rehearse, NoStatisticsError)
