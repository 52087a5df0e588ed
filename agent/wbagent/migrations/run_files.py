"""The versions of what a run leaves: results, logs and states. A snapshot is stored as a list of its fields.

A later version has more keys, or more fields at the end of that list. What an older file lacks is read as its
default. So a file needs a later version only if an older reader would misjudge it.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, Literal

Version = Literal[1, 2, 3, 4]
"""Of a result, a log or a state."""
_UNSTAGED_FIELDS = 6
_FIELDS_BEFORE_LIMITS = 2


def version_of(has_stages: bool, resolution: Decimal, has_owners: bool = False) -> Version:
    """A result that has a cost counts as having stages."""
    return 4 if has_owners else 3 if resolution != 1 else 2 if has_stages else 1


def state_document(
    snapshot: Sequence[object], resolution: Decimal, *, has_stages: bool, is_warm: bool
) -> dict[str, object]:
    """`is_warm` says that the pass starts from the estimate."""
    version = 3 if is_warm else version_of(has_stages, resolution)
    fields = snapshot if has_stages else snapshot[:_UNSTAGED_FIELDS]
    return {"version": version, "memory": fields, **_resolution_key(resolution)}


def district_state_document(snapshots: Sequence[object], resolution: Decimal) -> dict[str, object]:
    return {"version": version_of(True, resolution, True), "memory": snapshots, **_resolution_key(resolution)}


def live_state_document(
    snapshot: Sequence[object], resolution: Decimal, *, has_limits: bool
) -> dict[str, object]:
    version = 2 if has_limits or resolution != 1 else 1
    fields = snapshot if has_limits else snapshot[:_FIELDS_BEFORE_LIMITS]
    return {"version": version, "recollection": fields, **_resolution_key(resolution)}


def stored_snapshot(document: Mapping[str, Any], *, is_live: bool) -> tuple[Any, object]:
    """Its fields, and the resolution that its flows are in. Raises `KeyError` if there is none."""
    return document["recollection" if is_live else "memory"], document.get("resolution", 1)


def _resolution_key(resolution: Decimal) -> dict[str, str]:
    return {} if resolution == 1 else {"resolution": f"{resolution:f}"}
