"""Regular expressions that compile on first use. A file needs few, and all would delay every command."""

import re
from typing import Any, AnyStr, cast


class _LazyPattern:
    def __init__(self, pattern: str | bytes, flags: int) -> None:
        self.pattern, self._flags = pattern, flags

    def __getattr__(self, name: str) -> Any:
        return vars(self).setdefault(name, getattr(re.compile(self.pattern, self._flags), name))


def lazy_pattern(pattern: AnyStr, flags: int = 0) -> re.Pattern[AnyStr]:
    """Has the methods of `re.compile`'s result, but cannot be passed to the functions of `re`."""
    return cast("re.Pattern[AnyStr]", _LazyPattern(pattern, flags))
