import subprocess
import sys

import pytest

from support.commands import call
from support.limits import files_up_to
from wbagent.errors import InputError
from wblaunch.report import write_report
from wblaunch.report.style import is_ours

NO_AGENTS = {"algorithm": "flow-change", "edges": [{"from": "a", "to": "b"}]}


@pytest.mark.slow
def test_the_command_reports_on_the_latest_run_and_exits_0(simulated, hostile, tmp_path):
    folder = simulated(hostile, "runs/latest").folder
    done = call("wblaunch", "report", "--format", "png", cwd=tmp_path)
    assert done.returncode == 0
    assert (
        done.stderr
        == "note: the figures' font lacks 日 本, so PNG has a box for each; SVG shows any script\n"
    )
    assert "report.html: infeasible" in done.stdout
    assert (folder / "figures/paper.png").read_bytes().startswith(b"\x89PNG")


def test_other_commands_do_not_pay_for_plots():
    slow = {"matplotlib", "jinja2", "numpy", "networkx", "wblaunch.sweep"}
    code = f"import sys; from wblaunch.cli import app; print(sorted({slow} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True, timeout=100) == "[]\n"


@pytest.mark.parametrize("kind", ["svg", "png", "pdf"])
def test_a_report_replaces_its_own_files_and_no_others(simulated, tmp_path, kind):
    run, out = simulated(NO_AGENTS), tmp_path / "out"
    page, figure = write_report(run, out, kind)
    stale, mine = figure.with_stem("loss"), figure.with_stem("paper")
    stale.write_bytes(figure.read_bytes())
    mine.write_text("mine")
    write_report(run, out, kind)
    assert (stale.exists(), mine.read_text()) == (False, "mine")

    page.write_text("mine")
    with pytest.raises(InputError, match="--force"):
        write_report(run, out, kind)
    assert page.read_text() == "mine"
    write_report(run, out, kind, force=True)
    assert "Infeasible" in page.read_text("utf-8")


def test_a_pdf_embeds_its_fonts_has_no_date_and_tells_of_what_it_cannot_draw(simulated, tmp_path):
    run, notes = simulated(NO_AGENTS | {"edges": [{"from": "日", "to": "ü😀"}]}), []
    page, figure = write_report(run, tmp_path / "out", "pdf", note=notes.append)
    content = figure.read_bytes()
    assert [key for key in (b"/FontFile2", b"/Type3", b"Date") if key in content] == [b"/FontFile2"]
    assert notes == ["the figures' font lacks 日, so PDF has a box for each; SVG shows any script"]
    assert "data:image/svg+xml" in page.read_text("utf-8")
    figure.write_bytes(content + b"99 0 obj << /Creator (a paper that holds the figure) >> endobj")
    assert not is_ours(figure)


def test_a_write_that_fails_names_the_page_and_leaves_the_old_one(simulated, tmp_path):
    run = simulated(NO_AGENTS)
    page, _ = write_report(run, tmp_path / "out")
    before = page.read_bytes()
    with files_up_to(4096), pytest.raises(OSError, match=r"too large.*report\.html"):
        write_report(run, tmp_path / "out")
    assert page.read_bytes() == before
    assert sorted(path.name for path in page.parent.iterdir()) == ["figures", "report.html"]


def test_out_may_name_the_page(simulated, tmp_path):
    run = simulated(NO_AGENTS)
    assert write_report(run, tmp_path / "a.html") == [tmp_path / "a.html", tmp_path / "a-figures/network.svg"]
    with pytest.raises(InputError, match="not a folder"):
        write_report(run, run.folder / "flows.csv")
    with pytest.raises(InputError, match="--format chooses"):
        write_report(run, tmp_path / "a.pdf")
