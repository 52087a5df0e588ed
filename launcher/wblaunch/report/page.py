"""Puts a run's words, figures and tables on one page that needs no other file and runs no script."""

import base64
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup
from matplotlib.figure import Figure

from wbagent.errors import listed
from wbagent.model.network import Node
from wbagent.model.resolution import Quantity, size
from wblaunch.figure_formats import Format
from wblaunch.report import facts, links
from wblaunch.report.counts import counts_figure
from wblaunch.report.drawing import KINDS, MOST_EDGES, Drawing, draw_network
from wblaunch.report.edge_status import STATUSES, EdgeFlow, edge_flows
from wblaunch.report.loss import FEWEST_PACKETS, is_funnel, loss_figure, measure_loss
from wblaunch.report.owners import PALETTE, holdings
from wblaunch.report.style import MAKER, glyph_notes, house_style, percent, render
from wblaunch.report.timeline import balances_figure, cost_figure, imbalance_figure, paper_figure, timeline_of
from wblaunch.runs.folder import Run
from wblaunch.statistics import counts
from wblaunch.wording import counts_summary, diagnosis, summary

FIGURES = ("imbalance", "balances", "paper", "cost", "counts", "network", "loss")

_MOST_ROWS = 3000
_MOST_TIPS = 5000
_BREAKABLE = re.compile(r"(?<!\S)(\S*[-\u2010-\u2014/?|]\S+)")


@dataclass(frozen=True)
class Report:
    page: str
    figures: dict[str, bytes]
    """By name, those of `FIGURES` that the run has data for."""
    notes: list[str]


def make_report(run: Run, kind: Format = "svg") -> Report:
    troubles = diagnosis.places(run.network, run.result)
    edges, losses = edge_flows(run, troubles), measure_loss(run)
    timeline = timeline_of(run, facts.plot_title(run))
    owners = holdings(run.network)
    figures: dict[str, Figure] = {}
    with house_style():
        if timeline:
            figures["imbalance"] = imbalance_figure(timeline)
            figures["balances"] = balances_figure(timeline)
            figures["paper"] = paper_figure(timeline)
            if cost := cost_figure(timeline):
                figures["cost"] = cost
        if moved := counts_figure(edges):
            figures["counts"] = moved
        drawing = draw_network(run, edges, troubles, owners) if len(edges) <= MOST_EDGES else None
        if drawing:
            figures["network"] = drawing.figure
        if sum(loss.expected for loss in losses) >= FEWEST_PACKETS:
            figures["loss"] = loss_figure(losses, facts.unit_of_traffic(run))
        files = {name: render(figure, kind) for name, figure in figures.items()}
        notes = glyph_notes(figures.values(), kind)
        shown = {
            name: files[name] if kind == "svg" else render(figure, "svg")
            for name, figure in figures.items()
            if name != "paper"
        }
    disagreement = facts.disagreement(run)
    findings = list(counts_summary.lines(run.network, run.result)) if disagreement else []
    page = template("page.html").render(
        maker=MAKER,
        run=run,
        name=run.folder.resolve().name if run.folder else "",
        facts=facts,
        disagreement=disagreement,
        findings=_paragraphs(findings),
        headline=summary.headline(run.network, run.result),
        details=_paragraphs(
            line for line in summary.details(run.network, run.result) if line not in findings
        ),
        timeline=timeline,
        images={name: base64.b64encode(svg).decode() for name, svg in shown.items()},
        drawing=drawing,
        links=links,
        tips=list(_tips(run, drawing, edges)) if drawing else [],
        owners=owners,
        repeats_colours=len(owners) > len(PALETTE),
        statuses=STATUSES,
        edges=sorted(edges, key=lambda each: each.urgency)[:_MOST_ROWS],
        most_rows=_MOST_ROWS,
        trouble=troubles,
        kinds=KINDS,
        counts=counts,
        is_reconciled=counts.is_reconciled(run.network, run.result),
        shows_geh=counts.good_matches([each.change for each in edges if each.change]) is not None,
        losses=losses,
        is_funnel=is_funnel(losses),
        fewest_packets=FEWEST_PACKETS,
    )
    return Report(page, files, notes)


def template(name: str) -> Template:
    templates = Environment(
        loader=PackageLoader("wblaunch.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        grouped="{:,}".format,
        counted=summary.counted,
        percent=percent,
        share="{:.1%}".format,
        exact="{:,f}".format,
        signed="{:+,f}".format,
        listed=listed,
        significant=counts.significant,
        unbroken=_unbroken,
    )
    return templates.get_template(name)


def _paragraphs(lines: Iterable[str]) -> list[tuple[str, list[str]]]:
    """Each line of a summary, with the indented ones under it."""
    found: list[tuple[str, list[str]]] = []
    for line in lines:
        if found and line.startswith(" "):
            found[-1][1].append(line.strip())
        else:
            found.append((line, []))
    return found


def _unbroken(text: str) -> Markup:
    """A browser would end a line inside a name such as FT-101, so each such word gets a box of its own."""
    parts = enumerate(_BREAKABLE.split(text))
    return Markup().join(
        Markup("<span>{}</span>").format(part) if place % 2 else part for place, part in parts
    )


def _tips(run: Run, drawing: Drawing, edges: list[EdgeFlow]) -> Iterator[tuple[float, float, str]]:
    """What the pointer reveals, and where, from the top left. Nodes come last, so they win an overlap."""
    spots = []
    if len(edges) + len(drawing.nodes) <= _MOST_TIPS:
        for each, place in zip(edges, drawing.edges, strict=True):
            spots.append((place, f"{counts.label(each.edge, '→')}: {each.in_short}"))
    if len(drawing.nodes) <= _MOST_TIPS:
        balances = facts.final_balances(run)
        for (name, _), place in drawing.nodes.items():
            spots.append((place, _node_tip(run.network.by_id[name], balances.get(name, 0))))
    for place, words in spots:
        yield round(place.real, 1), round(drawing.size.imag - place.imag, 1), words


def _node_tip(node: Node, balance: Quantity) -> str:
    title = f"node {node.id}" if node.owner is None else f"node {node.id} of {node.owner}"
    if node.open:
        return f"open {title}, {'gives' if balance < 0 else 'takes'} {size(balance):,} in all"
    numbers = (f"{what} {n:,}" for what, n in (("supply", node.supply), ("balance", balance)) if n)
    return ", ".join([title, *numbers])
