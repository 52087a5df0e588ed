"""Fills in the files of `templates/`."""

import textwrap
from functools import cache
from typing import TYPE_CHECKING

import yaml

if TYPE_CHECKING:
    import jinja2


def render(template: str, **values: object) -> str:
    return _templates().get_template(f"{template}.j2").render(**values)


@cache
def _templates() -> "jinja2.Environment":
    import jinja2  # slow to import, and absent from the image

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["block"] = _block
    return templates


def _block(text: str) -> str:
    """Text as the value of a key that is indented once: as it stands if it is ASCII, and else escaped."""
    return textwrap.indent(yaml.safe_dump(text, default_style="|"), "  ").strip()
