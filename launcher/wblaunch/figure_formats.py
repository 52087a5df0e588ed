"""The formats of figures. They stand apart from `report`, which is slow to import."""

from typing import Literal, get_args

Format = Literal["png", "svg", "pdf"]
FORMATS: tuple[Format, ...] = get_args(Format)
