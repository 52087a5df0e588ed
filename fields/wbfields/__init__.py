"""The kinds of value that a network file holds.

File readers hand over every scalar as the text that was typed, and the field decides what the text
means. So `007` stays a name, `0.1` stays exact, and `true` never becomes the number 1.
"""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import cache, lru_cache
from numbers import Integral, Real
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

MAX_NUMBER = 10**15
MAX_NUMBER_LENGTH = 64
MAX_NAME_LENGTH = 200
MAX_MILLISECONDS = 86_400_000.0
PRIVATE_KEY_MARK = "WBAGENT_PRIVATE_KEY_"
"""Opens every private key, so that one can be recognised wherever it is pasted."""

_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffd-\uffff]")
_PRIVATE_KEY = re.compile(rf"({PRIVATE_KEY_MARK})\w+", re.IGNORECASE)
_BLANKS = frozenset({"", "~", "null", "Null", "NULL"})
_NAME_KEYS = ("id", "node", "from", "to", "tail", "head", "root", "parent", "name")


class RangeError(ValueError):
    """A number is too large."""


def without_private_keys(text: str) -> str:
    """The text with only the mark left of each."""
    return _PRIVATE_KEY.sub(r"\1...", text)


def shown(value: object) -> str:
    """A value as an error message quotes it: short, and safe on a terminal."""
    if isinstance(value, list | tuple | dict):
        return "a mapping" if isinstance(value, dict) else "a list"
    text = repr(without_private_keys(str(value)))
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def parse_name(value: object, what: str = "node id") -> str:
    if not isinstance(value, str):
        if isinstance(value, Integral) and not isinstance(value, bool):
            return str(value)
        raise ValueError(f"a {what} is text or a whole number, not {shown(value)}")
    if not value.strip():
        raise ValueError(f"the {what} is empty")
    if PRIVATE_KEY_MARK in value:
        raise ValueError(f"the {what} holds a private key, which belongs only in its own file")
    if len(value) > MAX_NAME_LENGTH:
        raise ValueError(f"the {what} {shown(value)} is longer than {MAX_NAME_LENGTH} characters")
    if _NOT_TEXT.search(value):
        raise ValueError(f"the {what} {shown(value)} holds a control character or an undecoded byte")
    return value


def parse_number(value: object) -> Decimal:
    if type(value) in (str, int, Decimal):
        return _parse_numeral(str(value))
    if not isinstance(value, str | Real | Decimal):
        raise ValueError(f"expected a finite number, not {shown(value)}")
    return _parse_numeral(
        str(float(value) if isinstance(value, Real) and not isinstance(value, Integral) else value)
    )


@lru_cache(maxsize=4096)  # A file has few different numbers, and its edges can share them.
def _parse_numeral(value: str) -> Decimal:
    text = value.strip()
    if len(text) > MAX_NUMBER_LENGTH:
        raise ValueError(f"{shown(text)} is longer than a number may be ({MAX_NUMBER_LENGTH} characters)")
    if not _NUMBER.fullmatch(text):
        hint = " (write decimals with a point)" if re.fullmatch(r"-?\d+,\d+", text) else ""
        raise ValueError(f"expected a finite number, not {shown(value)}{hint}")
    number = Decimal(text)
    if number.copy_abs() > MAX_NUMBER:
        raise RangeError(f"{text} is out of range: numbers are at most 10^15 in size")
    # Whatever is accepted must still be within the limits once it has been written back to a file.
    if len(str(number)) > MAX_NUMBER_LENGTH or number.adjusted() < -999:
        raise ValueError(f"{shown(text)} has too many decimal places")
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
    if not 0 <= number <= MAX_MILLISECONDS:
        raise ValueError(f"a time in milliseconds is between 0 and one day, not {number}")
    return float(number)


Name = Annotated[str, BeforeValidator(lambda value: parse_name(value))]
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
        frozen=True,
        extra="forbid",
        validate_by_name=True,
        serialize_by_alias=True,
        defer_build=True,
        hide_input_in_errors=True,  # it may hold a private key; our own messages quote what is safe
    )

    @classmethod
    @cache
    def file_keys(cls) -> tuple[str, ...]:
        """The keys of this section, as a file spells them."""
        return tuple(field.serialization_alias or name for name, field in cls.model_fields.items())

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Leaves cached properties behind, since they describe the fields before the update."""
        copy = super().model_copy(update=update, deep=deep)
        for cached in vars(copy).keys() - type(self).model_fields.keys():
            del vars(copy)[cached]
        return copy

    @model_validator(mode="before")
    @classmethod
    def _blank_means_default(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for value in data.values():
            if value is None or (isinstance(value, str) and value in _BLANKS):
                break
        else:
            return data
        # An unknown key stays, to be refused: YAML reads `{upper: 5,5}` as `upper: 5` and a blank key `5`.
        return {
            key: value for key, value in data.items() if not (is_blank(key, value) and key in cls.file_keys())
        }


def is_blank(key: str, value: object) -> bool:
    if key == "key" and value == "":  # as from a template that lacks it; the link must not go unencrypted
        return False
    return value is None or (isinstance(value, str) and value in _BLANKS and key not in _NAME_KEYS)
