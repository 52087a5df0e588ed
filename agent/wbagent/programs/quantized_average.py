"""Quantized averaging by mass splitting, after Rikos and Hadjicostis."""

from wbagent.programs.running_totals import RunningTotals


class QuantizedAverage(RunningTotals):
    """z counts tokens, and y is what they hold. Tokens walk at random, and those that meet even out."""

    def start(self) -> None:
        if not isinstance(self.value, int):
            raise ValueError(f"quantized-average needs whole values, not {self.value}")
        self.hold(2 * self.value, 2)
        self.split()

    def step(self, inbox: list[tuple[str, list[str]]]) -> None:
        self.take(inbox)
        self.record(estimate=self.y // self.z)
        self.split()

    def split(self) -> None:
        """Into a near-equal part for each token. The last one stays, so a node always has an estimate."""
        least, larger = divmod(self.y, self.z)
        places = [self.id, *self.out_neighbours]
        for token in range(self.z - 1):
            if (to := self.random.choice(places)) != self.id:
                self.give(to, least + (token < larger), 1)
        self.send_totals()
