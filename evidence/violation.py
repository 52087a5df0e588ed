"""How a check fails, and how the failure is handed on."""

from typing import NamedTuple, Self

from evidence.referee import WrongVerdictError


class Violation(AssertionError):
    """The protocol has broken a promise. `check` is its name in docs/evidence.md."""

    def __init__(self, check: str, detail: str) -> None:
        super().__init__(detail)
        self.check = check


class Failure(NamedTuple):
    check: str
    detail: str
    subject: str
    """A case of the search, or a kind of the soak."""
    schedule: tuple[str, ...]
    """The departures, or the seed."""

    @classmethod
    def of(cls, error: Exception, subject: str, *schedule: str) -> Self:
        if isinstance(error, Violation):
            return cls(error.check, str(error), subject, schedule)
        if isinstance(error, WrongVerdictError):
            return cls("referee", str(error), subject, schedule)
        return cls("exception", repr(error), subject, schedule)

    def __str__(self) -> str:
        command = " ".join(["python -m evidence replay", self.subject, *self.schedule])
        return f"{self.check}: {self.detail}\n    {command}"
