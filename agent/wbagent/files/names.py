"""A node id is the user's text. This is the form of it that is safe as a file name and as a host name."""

import re

from wbagent.model.view import digest

_WORD = re.compile("[a-z0-9]+")


def stem(node: str) -> str:
    """`node-7` for a plain id. Any other gets a hash too, so no two ids meet, even where case is ignored."""
    slug = "-".join(_WORD.findall(node.lower()))[:32].strip("-")
    return f"node-{slug}" if slug == node else f"node-{slug or 'x'}--{digest(node).hex()}"
