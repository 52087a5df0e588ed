"""When a node that has the verdict may go.

It stays until each neighbour has the verdict and knows that we do, or has been told so past all loss. Silence
does not excuse a neighbour that may lack the verdict. It may be down or cut off; a child can get the verdict
nowhere else, and one that has lost its state needs our totals. So it is waited for until the time is up.
"""

from wbagent.protocol.links.context import NodeContext
from wbagent.protocol.links.link import Link


class Linger:
    """Like TCP's TIME-WAIT: no last message can be known to have arrived, so the wait has a limit."""

    def __init__(self, context: NodeContext) -> None:
        self._context = context
        self._staying_for = list(context.links)
        self.informed: set[Link] = set()
        """The links whose neighbours have the verdict."""
        self.deadline_us: int | None = None

    def hear(self, link: Link, has_verdict: bool, have_it_too: bool) -> None:
        if has_verdict != (link in self.informed):
            self.informed ^= {link}
            link.timer.is_closing = has_verdict
            if have_it_too or not link.timer.hold_us:  # or else our own verdict will soon carry the answer
                link.acknowledge()  # the packet that asks for it may come after we have left
            self._context.unsaved = True

    def may_leave(self, now_us: int) -> bool:
        if self.deadline_us is None:
            self.deadline_us = now_us + self._context.timing.linger_us
        while self._staying_for and not self._needs_us(self._staying_for[-1]):
            self._staying_for.pop()
        return not self._staying_for or now_us >= self.deadline_us

    def _needs_us(self, link: Link) -> bool:
        return link not in self.informed or (link.due_us is not None and not link.timer.has_surely_arrived())
