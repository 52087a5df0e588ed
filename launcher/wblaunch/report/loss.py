"""Loss as the receivers measured it, from gaps in sequence numbers, against loss as it was configured."""

import math
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from wbagent.errors import InputError
from wblaunch.records.logs import agent_results
from wblaunch.report.style import BLUE, GREEN, MUTED, ORANGE, PURPLE, log_ticks, new_figure
from wblaunch.runs.folder import Run
from wbnetem.faults import Impairment

FEWEST_PACKETS = 100
"""With fewer, a measured rate can be off by more than ten points."""
_Z = 1.96
_COLOURS = (BLUE, ORANGE, GREEN, PURPLE)


@dataclass
class Loss:
    """The traffic on all the links, each in one direction, that have one configured drop rate and burst."""

    configured: float
    sent: int = 0
    dropped: int = 0
    links: list[tuple[int, float]] = field(default_factory=list)
    """For each link on which anything was counted, the datagrams expected and the datagrams lost.

    Of a bundle, only the packets inside are counted. Those of one datagram are lost together, so they
    are no separate trials: their lost share is taken for that of the datagrams which the other end sent.
    """
    burst: float | None = None
    share_down: float = 0.0
    """Of the time, through outages. A run sees too few of those for any interval to hold."""

    @property
    def due(self) -> float:
        """The loss to expect."""
        return self.configured + (1 - self.configured) * self.share_down

    @property
    def variance_factor(self) -> float:
        """How many datagrams tell as much as one independent trial. Bursts never narrow an interval."""
        chances = Impairment(drop=self.configured, burst=self.burst)
        correlation = max(0.0, chances.drop_after_loss - chances.drop_after_arrival)
        return (1 + correlation) / (1 - correlation)

    @property
    def in_bursts(self) -> str:
        return f" in bursts of {self.burst:g}" if self.burst else ""

    @property
    def expected(self) -> int:
        return sum(expected for expected, _ in self.links)

    @property
    def is_measurable(self) -> bool:
        return self.expected >= FEWEST_PACKETS

    @property
    def measured(self) -> float:
        return sum(lost for _, lost in self.links) / self.expected

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval, which stays sound near 0 and 1."""
        count, rate = self.expected / self.variance_factor, self.measured
        middle = rate + _Z**2 / (2 * count)
        reach = _Z * math.sqrt(rate * (1 - rate) / count + (_Z / (2 * count)) ** 2)
        scale = 1 + _Z**2 / count
        return max(0, (middle - reach) / scale), min(1, (middle + reach) / scale)


def measure_loss(run: Run) -> list[Loss]:
    """One entry for each configured rate and burst, lowest first."""
    faults = run.network.faults
    share_down = faults.outages.share_down if faults.outages else 0.0
    groups: dict[tuple[float, float], Loss] = {}

    def group(sender: str, receiver: str) -> Loss:
        link = faults.between(sender, receiver)
        loss = Loss(link.drop, burst=link.burst if link.drop else None, share_down=share_down)
        return groups.setdefault((loss.configured, loss.burst or 0), loss)

    results = agent_results(run.logs)
    for node, agent in results.items():
        for peer, traffic in agent.traffic.items():
            if not (
                0 <= traffic.arrived <= traffic.expected < 2**64 and 0 <= traffic.dropped <= traffic.sent
            ):
                whose = run.network.title_of(node)
                raise InputError(f"the result of {whose} is damaged: its packet counts do not add up")
            if traffic.sent or not run.network.is_routed:  # or else there may be no link that way
                outward = group(node, peer)
                outward.sent += traffic.sent
                outward.dropped += traffic.dropped
            trials, lost = traffic.expected, float(traffic.expected - traffic.arrived)
            if trials and run.network.has_bundles:
                back = results[peer].traffic.get(node) if peer in results else None
                trials = min(trials, back.sent if back else 0)
                lost *= trials / traffic.expected
            if trials > 0:
                group(peer, node).links.append((trials, lost))
    return [groups[key] for key in sorted(groups)]


def is_funnel(losses: list[Loss]) -> bool:
    """Whether there are few enough rates to show every link."""
    return sum(bool(loss.links) for loss in losses) <= len(_COLOURS)


def loss_figure(losses: list[Loss], unit: str = "packets") -> Figure:
    figure = new_figure(3.2)
    axes = figure.subplots()
    counted = [loss for loss in losses if loss.links]
    if is_funnel(losses):
        _plot_links(axes, counted, unit)
    else:
        _plot_rates(axes, counted)
    least, most = axes.get_ylim()
    axes.set(ylabel="measured loss", ylim=(max(-0.03 * (most + 0.04), least - 0.04), min(1.02, most + 0.04)))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    most_keys = 2 if any(loss.burst or loss.share_down for loss in counted) else 4
    figure.legend(loc="outside upper right", ncols=min(most_keys, len(axes.get_legend_handles_labels()[1])))
    return figure


def _plot_links(axes: Axes, losses: list[Loss], unit: str) -> None:
    """A funnel: the more packets a link carried, the nearer its loss should be to the configured rate."""
    sizes = [expected for loss in losses for expected, _ in loss.links]
    counts = np.geomspace(min(sizes) / 1.5, max(sizes) * 1.5, 60)
    for loss, colour in zip(losses, _COLOURS, strict=False):
        rate, label = loss.due, f"configured: {100 * loss.configured:.4g}%{loss.in_bursts}"
        if loss.share_down:
            label += f"; {100 * rate:.3g}% with outages"
        else:
            reach = _Z * np.sqrt(loss.variance_factor * rate * (1 - rate) / counts)
            band = (rate - reach).clip(0, 1), (rate + reach).clip(0, 1)
            axes.fill_between(counts, *band, color=colour, alpha=0.12, linewidth=0)
        axes.axhline(rate, color=colour, linewidth=1.2, label=label)
        expected, lost = np.array(sorted(set(loss.links)), float).T
        axes.plot(
            expected,
            lost / expected,
            "o",
            color=colour,
            markersize=3.5,
            markeredgewidth=0,
            alpha=0.55,
            rasterized=len(lost) > 2000,
            label="one link, one direction" if len(losses) == 1 else None,
        )
    axes.set(xscale="log", xlim=(counts[0], counts[-1]), xlabel=f"{unit} counted on the link")
    log_ticks(axes.xaxis)


def _plot_rates(axes: Axes, losses: list[Loss]) -> None:
    down = losses[0].share_down
    label = "as configured, with outages" if down else "as configured"
    axes.plot([0, 1], [down, 1], color=MUTED, linewidth=1, label=label)
    rates = [loss.configured for loss in losses]
    if not down:
        axes.vlines(rates, *np.array([loss.interval for loss in losses]).T, color=BLUE, alpha=0.4)
    axes.plot(rates, [loss.measured for loss in losses], "o", color=BLUE, markersize=4, label="measured")
    axes.set_xlabel("configured loss")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
