"""Three kinds of error: the user's (`InputError`), a peer's (`PacketError`) and ours (an assertion)."""


class InputError(Exception):
    """A file, option or setting cannot be used. The message names the place and the cause."""


class PacketError(Exception):
    """A datagram is not one to act on. It is counted under `kind` and otherwise ignored."""

    def __init__(self, kind: str, sender: str | None = None, complaint: str | None = None) -> None:
        super().__init__(kind)
        self.kind = kind
        self.sender = sender
        self.complaint = complaint
        """What to tell the user about the neighbour that the datagram claims to come from."""


def require_known_version(found: object, known: int, place: str) -> None:
    if found != known:
        raise InputError(f"{place}: this release reads version {known}, not {found}; upgrade wbagent")
