from dataclasses import replace

from matplotlib.colors import to_rgb

from wblaunch.networks.generate import generate
from wblaunch.report.facts import history_caveats
from wblaunch.report.timeline import paper_figure, timeline_of


def test_the_papers_two_plots_run_in_rounds(simulated, lossy):
    run = simulated(lossy | {"round_ms": 25, "algorithm": "flow-change"})
    top, bottom = paper_figure(timeline_of(run, "")).axes
    true, perceived, verdict = top.lines
    assert list(true.get_ydata()[::2]) == run.history.imbalance
    assert list(perceived.get_ydata()[::2]) == run.history.perceived_imbalance != run.history.imbalance
    assert to_rgb(true.get_color())[2] > 0.7 < to_rgb(perceived.get_color())[0]
    assert perceived.get_xdata()[-2] == run.result.rounds
    assert round(verdict.get_xdata()[0], 6) == run.result.verdict_rounds
    assert [line.get_ydata()[-1] for line in bottom.lines] == [0] * 6


def test_real_runs_are_in_clock_time(simulated, lossy):
    for round_ms, unit in ((1, "time (ms)"), (1000, "time (s)")):
        run = simulated(lossy | {"round_ms": round_ms}, unit)
        real = replace(run, result=run.result.model_copy(update={"mode": "run"}))
        assert timeline_of(real, "").unit == unit


def test_in_a_crowd_only_the_furthest_are_named(simulated):
    run = simulated(generate("ring", 30))
    timeline = timeline_of(run, "")
    peaks = {node: max(abs(off) for _, off in steps) for node, steps in run.history.balances.items()}
    assert [peaks[node] for node in timeline.named] == sorted(peaks.values(), reverse=True)[:8]
    assert len(paper_figure(timeline).axes[1].collections[0].get_segments()) == 22


def test_missing_history_is_owned_up_to(simulated, lossy):
    run = simulated(lossy)
    assert not list(history_caveats(run))
    assert "no history from 3" in next(history_caveats(replace(run, logs=run.logs | {"3": []})))
    cut_short = replace(run, logs={node: log[:2] for node, log in run.logs.items()})
    assert "incomplete" in next(history_caveats(cut_short))
