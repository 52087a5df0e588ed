"""Writes from a thread, so that a slow disk or a slow reader holds up nothing else."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

_Item = TypeVar("_Item")


class BackgroundWriter(Generic[_Item]):
    """Items wait their turn. When they weigh more than `most`, the oldest are lost, but never the newest.

    `write` and `on_error` are called in the thread. It is a daemon, so a hung write cannot stop an exit.
    """

    def __init__(
        self,
        write: Callable[[_Item], None],
        on_error: Callable[[OSError], None],
        most: int,
        weigh: Callable[[_Item], int] = lambda item: 1,
    ) -> None:
        self._write, self._on_error, self._most, self._weigh = write, on_error, most, weigh
        self._waiting: deque[_Item] = deque()
        self._weight = 0
        self._is_closed = False
        self._change = threading.Condition()
        self.lost = 0
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def put(self, item: _Item) -> bool:
        """Whether there was room for it without losing another."""
        with self._change:
            lost = self.lost
            self._waiting.append(item)
            self._weight += self._weigh(item)
            while self._weight > self._most and len(self._waiting) > 1:
                self._weight -= self._weigh(self._waiting.popleft())
                self.lost += 1
            self._change.notify()
            return lost == self.lost

    def close(self, patience_s: float = 2.0) -> None:
        """Waits for what is left to be written, but not for ever."""
        with self._change:
            self._is_closed = True
            self._change.notify()
        self._thread.join(patience_s)

    def _work(self) -> None:
        while True:
            with self._change:
                self._change.wait_for(lambda: self._waiting or self._is_closed)
                if not self._waiting:
                    return
                item = self._waiting.popleft()
                self._weight -= self._weigh(item)
            try:
                self._write(item)
            except OSError as error:
                self._on_error(error)
