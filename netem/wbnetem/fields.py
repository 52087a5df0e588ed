"""The kinds of value that a network file holds.

File readers hand over every scalar as the text that was typed, and the field decides what the text
means. So `007` stays a name, `0.1` stays exact, and `true` never becomes the number 1.
"""

import re
from decimal import Decimal
from numbers import Integral, Real
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

MAX_NUMBER = 10**15
MAX_NAME_LENGTH = 200

_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_MAX_NUMBER_LENGTH = 64
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_BLANKS = ("", "~", "null", "Null", "NULL")
_NAME_KEYS = ("id", "node", "from", "to", "tail", "head")


def shown(value: object) -> str:
    """A value as an error message quotes it: short, and safe on a terminal."""
    if isinstance(value, list | tuple | dict):
        return "a mapping" if isinstance(value, dict) else "a list"
    text = repr(value if isinstance(value, str) else str(value))
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def parse_name(value: object) -> str:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str):
        raise ValueError(f"a node id is text or a whole number, not {shown(value)}")
    if not value.strip():
        raise ValueError("the node id is empty")
    if len(value) > MAX_NAME_LENGTH:
        raise ValueError(f"the node id {shown(value)} is longer than {MAX_NAME_LENGTH} characters")
    if _NOT_TEXT.search(value):
        raise ValueError(f"the node id {shown(value)} holds a control character")
    return value


def parse_number(value: object) -> Decimal:
    if isinstance(value, Real) and not isinstance(value, Integral):
        value = float(value)
    text = str(value).strip() if isinstance(value, str | Real | Decimal) else ""
    if len(text) > _MAX_NUMBER_LENGTH:
        raise ValueError(f"{shown(text)} is longer than a number may be ({_MAX_NUMBER_LENGTH} characters)")
    if not _NUMBER.fullmatch(text):
        hint = " (write decimals with a point)" if re.fullmatch(r"-?\d+,\d+", text) else ""
        raise ValueError(f"expected a finite number, not {shown(value)}{hint}")
    number = Decimal(text)
    if number.copy_abs() > MAX_NUMBER:
        raise ValueError(f"{text} is out of range: numbers are at most 10^15 in size")
    return number


def _parse_whole(value: object) -> int:
    number = parse_number(value)
    if number != number.to_integral_value():
        raise ValueError(f"expected a whole number, not {number}")
    return int(number)


def _parse_probability(value: object) -> float:
    number = parse_number(value)
    if not 0 <= number <= 1:
        raise ValueError(f"a probability is between 0 and 1 (0.8 for 80%), not {number}")
    return float(number)


def _parse_milliseconds(value: object) -> float:
    number = parse_number(value)
    if not 0 <= number <= 86_400_000:
        raise ValueError(f"a time in milliseconds is between 0 and one day, not {number}")
    return float(number)


Name = Annotated[str, BeforeValidator(parse_name)]
Number = Annotated[Decimal, BeforeValidator(parse_number)]
Whole = Annotated[int, BeforeValidator(_parse_whole)]
Probability = Annotated[float, BeforeValidator(_parse_probability)]
Milliseconds = Annotated[float, BeforeValidator(_parse_milliseconds)]


class FieldError(ValueError):
    """A fault that shows only when fields are compared. `path` leads to the field to blame."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


class Section(BaseModel):
    """A mapping in a network file: immutable, and with no unknown keys."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", validate_by_name=True, serialize_by_alias=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _blank_means_default(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {
            key: value
            for key, value in data.items()
            if value is not None and (key in _NAME_KEYS or not isinstance(value, str) or value not in _BLANKS)
        }
