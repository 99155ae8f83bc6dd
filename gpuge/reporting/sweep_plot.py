"""The plot of a sweep: solution quality and time against the swept key."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpuge.reporting.sweep_jobs import Group, Job, compared_by, grouped, unit_of
from gpuge.reporting.wording import with_unit

_MOST_TICKS = 8  # With more values of a numeric key than this, matplotlib chooses the ticks.
_LONGEST_LABEL = 24  # Of a longer value, only this many characters from its end are shown.


def sweep_figure(jobs: Sequence[Job]) -> Figure:
    """Return a figure with a panel for quality and one for time.

    The key with most values runs along the axis, and each setting of the other keys is a line. Dots are single runs.
    """
    groups = grouped(jobs)
    quality = compared_by(jobs)
    key = max(groups[0].settings, key=lambda key: len({group.settings[key] for group in groups}), default="job")
    labels = list(dict.fromkeys(group.settings.get(key, "") for group in groups))
    try:
        positions = {label: float(label) for label in labels}
        is_numeric = True
    except ValueError:
        positions = {label: float(number) for number, label in enumerate(labels)}
        is_numeric = False
    lines: dict[str, list[tuple[float, Group]]] = defaultdict(list)
    for group in groups:
        if group.run_values(quality):
            name = ", ".join(f"{other}={value}" for other, value in group.settings.items() if other != key)
            lines[name].append((positions[group.settings.get(key, "")], group))

    figure = Figure(figsize=(10, 4), layout="constrained")
    quality_axes, time_axes = figure.subplots(1, 2)
    style = "o-" if is_numeric else "o"
    for name, points in lines.items():
        points.sort(key=lambda point: point[0])
        _draw_line(quality_axes, name, [(x, group.run_values(quality)) for x, group in points], style)
        _draw_line(time_axes, name, [(x, group.job_values("seconds")) for x, group in points], style)
    quality_title = with_unit(quality.replace("_", " "), unit_of(jobs))
    for axes, title in (quality_axes, quality_title), (time_axes, "seconds"):
        axes.set(xlabel=key, ylabel=title)
        axes.ticklabel_format(useOffset=False)
        axes.spines[["top", "right"]].set_visible(False)
        if not is_numeric or len(labels) <= _MOST_TICKS:
            axes.set_xticks(list(positions.values()), [label[-_LONGEST_LABEL:] for label in labels], parse_math=False)
    time_axes.set_ylim(bottom=0)
    if len(lines) > 1:
        for text in quality_axes.legend(frameon=False).get_texts():
            text.set_parse_math(False)
    return figure


def _draw_line(axes: Axes, name: str, samples: list[tuple[float, list[float]]], style: str) -> None:
    """Draw the mean of the values at each x, and a faint dot for each value."""
    [line] = axes.plot([x for x, _ in samples], [fmean(values) for _, values in samples], style)
    line.set_label(name)
    dots = [(x, value) for x, values in samples for value in values]
    axes.plot(*zip(*dots, strict=True), ".", color=line.get_color(), alpha=0.3)
