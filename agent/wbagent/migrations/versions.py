"""The newest version of each stored format, and the refusal of a file that is newer still."""

from wbagent.errors import InputError

RESULT = LOG = STATE = 4
LIVE_STATE = 2
LIVE_LOG = INTERVALS = ORIGIN = 1


def known(version: int, newest: int) -> int:
    """Raises `ValueError` for one that this release cannot read."""
    if not 1 <= version <= newest:
        readable = "version 1" if newest == 1 else f"versions 1 to {newest}"
        hint = "; upgrade wbagent" if version > newest else ""
        raise ValueError(f"this release reads {readable}, not {version}{hint}")
    return version


def require_known(version: object, newest: int, place: str) -> None:
    if type(version) is not int:
        raise InputError(f"{place}: the version must be a whole number, with no quotes or decimal point")
    try:
        known(version, newest)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
