"""Ratio consensus, or push-sum, after Hadjicostis, Vaidya and Domínguez-García."""

from fractions import Fraction

from wbagent.programs.running_totals import RunningTotals

_ONE = 2**192
"""Masses are in fixed point. As floats, a small share would vanish in a total that has grown large."""
_LEAST = 2**96
"""A node that hears nothing for long stops sharing here, before rounding can spoil its ratio."""


class RatioConsensus(RunningTotals):
    """Shares y and z evenly among itself and its out-neighbours. Every y / z tends to the mean."""

    def start(self) -> None:
        self.hold(round(Fraction(self.value) * _ONE), _ONE)
        self.share()

    def step(self, inbox: list[tuple[str, list[str]]]) -> None:
        self.take(inbox)
        self.record(estimate=self.y / self.z)
        self.share()

    def share(self) -> None:
        parts = 1 + len(self.out_neighbours)
        y, z = self.y // parts, self.z // parts
        for to in self.out_neighbours if z >= _LEAST else ():
            self.give(to, y, z)
        self.send_totals()
