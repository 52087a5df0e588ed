"""Writes an overview. It replaces an earlier one freely, and any other file only on request."""

from pathlib import Path

from wbagent.errors import InputError, Option
from wblaunch.report.overview.page import make_page
from wblaunch.report.overview.workbook import make_workbook
from wblaunch.report.writing import names_page, replace_all, require_folder, require_replaceable
from wblaunch.runs.series import Series


def write_overview(series: Series, out: Path, force: bool = False) -> tuple[Path, Path]:
    """`out` is a folder, or the page's own name. Returns the page and the workbook."""
    if out.suffix.lower() in (".pdf", ".png", ".svg", ".xlsx") and not out.is_dir():
        raise InputError(Option("out"), f": name a folder or NAME.html, not {out}")
    page = out if names_page(out) else out / "overview.html"
    book = page.with_suffix(".xlsx")
    require_folder(page.parent)
    require_replaceable([page, book], force)
    assert series.folder
    text = make_page(series, series.folder, book.name)
    replace_all({page: text.encode(errors="replace"), book: make_workbook(series, series.folder)})
    return page, book
