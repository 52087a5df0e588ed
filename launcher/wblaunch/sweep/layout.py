"""Which setting runs along the axis of a sweep's figure, and which make its rows of panels."""

from collections.abc import Sequence
from typing import NamedTuple

from wbagent.cli.commands import NO_BURST
from wblaunch.report.style import percent
from wblaunch.sweep.grid import Setting
from wblaunch.wording.summary import delay_label

LOSS, DELAY, BURST = "packets lost", "delay (ms)", "mean burst (packets)"


class Layout(NamedTuple):
    """Where the settings stand in a figure of one network."""

    axis: str
    ticks: dict[float, str]
    lines: list[str]
    """The label of each row of panels."""
    places: dict[Setting, tuple[int, float]]
    """The row, and the place along the axis."""


def lay_out(settings: Sequence[Setting]) -> Layout:
    """The first of loss, delay and burst that varies runs along the axis. The others make rows of panels."""
    drops = sorted({setting.drop for setting in settings})
    delays = sorted({setting.delay_ms for setting in settings})
    bursts = sorted({setting.burst or 0 for setting in settings})
    if len(drops) == 1 and len(delays) > 1:
        axis, ticks = DELAY, {float(at): delay_label(delay) for at, delay in enumerate(delays)}
    elif len(drops) == 1 and len(bursts) > 1:
        axis, ticks = BURST, {float(at): f"{each:g}" if each else NO_BURST for at, each in enumerate(bursts)}
    else:
        axis, ticks = LOSS, {drop: percent(drop) for drop in drops}
    lines: dict[str, int] = {}
    places = {}
    for setting in sorted(settings, key=lambda each: (each.delay_ms, each.burst or 0)):
        along = {
            LOSS: (setting.drop, f"{percent(setting.drop)} lost"),
            DELAY: (delays.index(setting.delay_ms), f"delay {delay_label(setting.delay_ms)} ms"),
        }
        if any(bursts):
            along[BURST] = bursts.index(setting.burst or 0), burst_label(setting)
        label = "\n".join(words for name, (_, words) in along.items() if name != axis)
        places[setting] = lines.setdefault(label, len(lines)), float(along[axis][0])
    return Layout(axis, ticks, list(lines), places)


def burst_label(setting: Setting) -> str:
    return f"bursts of {setting.burst:g}" if setting.burst else "independent loss"
