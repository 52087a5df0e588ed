"""Writes a report. It replaces an earlier report freely, and any other file only on request."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from wbagent.errors import InputError, Option
from wbagent.store import disk
from wblaunch.figure_formats import Format
from wblaunch.report.page import FIGURES, make_report
from wblaunch.report.style import is_ours
from wblaunch.runs.folder import Run


def write_report(
    run: Run,
    out: Path,
    kind: Format = "svg",
    force: bool = False,
    note: Callable[[str], None] = lambda _: None,
) -> list[Path]:
    """`out` is a folder, or a page's own name. Returns the files written, the page first."""
    if names_page(out):
        page, folder = out, out.with_name(f"{out.stem}-figures")
    elif out.suffix.lower() in (".pdf", ".png", ".svg") and not out.is_dir():
        raise InputError(
            Option("out"),
            f": name a folder or NAME.html, not {out}; ",
            Option("format"),
            " chooses svg, png or pdf figures",
        )
    else:
        page, folder = out / "report.html", out / "figures"
    require_folder(folder)
    report = make_report(run, kind)
    files = {page: report.page.encode()}
    files |= {folder / f"{name}.{kind}": content for name, content in report.figures.items()}
    require_replaceable(files, force)
    replace_all(files)
    for name in FIGURES:  # a figure left from another run would pass for one of this run
        if (path := folder / f"{name}.{kind}") not in files and path.is_file() and is_ours(path):
            path.unlink()
    for text in report.notes:
        note(text)
    return list(files)


def names_page(out: Path) -> bool:
    return out.suffix.lower() in (".html", ".htm") and not out.is_dir()


def require_folder(folder: Path) -> None:
    """It need not exist yet."""
    for place in (folder, *folder.parents):
        if place.exists() and not place.is_dir():
            raise InputError(f"{place} is a file, not a folder; name another place with ", Option("out"))


def require_replaceable(paths: Iterable[Path], force: bool) -> None:
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name another place with ", Option("out"))
        if path.exists() and not force and not is_ours(path):
            raise InputError(
                f"{path} is not from a report; name another place with ",
                Option("out"),
                ", or add ",
                Option("force"),
            )


def replace_all(files: Mapping[Path, bytes]) -> None:
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        disk.replace(path, content, durable=False)  # a report can be made again
