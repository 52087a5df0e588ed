"""When one link is down. Both its ends work that out from the seed and the time, and so agree."""

from bisect import bisect_right
from random import Random

from wbnetem.faults import Outages

_DRAWS_PER_SPAN = 16


class Timeline:
    """A Markov chain of two states, by uniformization: at Poisson times, the state is drawn afresh.

    The state is that of the last draw, and each span of time has a seed of its own. So any moment can be
    looked up without going through all those before it.
    """

    def __init__(self, outages: Outages, seed: str, offset_ms: float = 0.0) -> None:
        self._outages, self._seed, self._offset_ms = outages, seed, offset_ms
        self._spans: dict[int, tuple[list[float], list[bool]]] = {}

    def is_down(self, now_ms: float) -> bool:
        span, time = divmod((now_ms + self._offset_ms) / self._outages.memory_ms, _DRAWS_PER_SPAN)
        while True:
            times, states = self._draws(int(span))
            if earlier := bisect_right(times, time):
                return states[earlier - 1]
            span, time = span - 1, _DRAWS_PER_SPAN

    def _draws(self, span: int) -> tuple[list[float], list[bool]]:
        if span not in self._spans:
            random, time, times = Random(f"{self._seed}\n{span}"), 0.0, []
            while (time := time + random.expovariate(1)) < _DRAWS_PER_SPAN:
                times.append(time)
            states = [random.random() < self._outages.share_down for _ in times]
            self._spans = {each: draws for each, draws in self._spans.items() if each == span + 1}
            self._spans[span] = times, states
        return self._spans[span]
