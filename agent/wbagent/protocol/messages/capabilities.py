"""What a neighbour can do. Each start of a node announces a list of these, and the protocol asks by name."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from wbagent.model.view import LocalEdge

ESTIMATE = "estimate"
"""It takes part in the estimate, and in the passes that start from it."""
FIT = "fit"
"""It flags the fit of its counts in its summaries."""
INCOMING = "incoming"
"""It narrows its edges to the limit that their head sets."""
RESOLUTION = "resolution"
"""It compares resolutions, and so does not take another's steps for its own."""

Capabilities = tuple[str, ...]
"""A name that this node does not know is never asked for."""
ALL: Capabilities = (ESTIMATE, FIT, INCOMING, RESOLUTION)


class Incarnation(NamedTuple):
    """One start of a node, as the wire presents it. `wbagent.wire.incarnations` makes them."""

    number: int
    """The node has never started with it before. The protocol only compares it for equality."""
    capabilities: Capabilities
    digest_edges: Callable[[Sequence[LocalEdge]], bytes]
    """Both ends of a link must get the same bytes for the same edges."""
