"""Quality and time against the swept key."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from matplotlib.figure import Figure

from gpuge.reporting.sweep_table import Group, Job, compared_by, grouped, unit_of
from gpuge.reporting.wording import with_unit


def sweep_figure(jobs: Sequence[Job]) -> Figure:
    """The key with most values runs along the axis; each setting of the others is a line. Dots are single runs."""
    groups, quality = grouped(jobs), compared_by(jobs)
    key = max(groups[0].settings, key=lambda key: len({group.settings[key] for group in groups}), default="job")
    labels = list(dict.fromkeys(group.settings.get(key, "") for group in groups))
    try:
        places = {label: float(label) for label in labels}
        numeric = True
    except ValueError:
        places = {label: float(number) for number, label in enumerate(labels)}
        numeric = False
    lines: dict[str, list[tuple[float, Group]]] = defaultdict(list)
    for group in groups:
        if group.of_runs(quality):
            name = ", ".join(f"{other}={value}" for other, value in group.settings.items() if other != key)
            lines[name].append((places[group.settings.get(key, "")], group))

    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = figure.subplots(1, 2)
    for axes, title in zip(panels, (with_unit(quality.replace("_", " "), unit_of(jobs)), "seconds"), strict=True):
        for name, points in lines.items():
            points.sort(key=lambda point: point[0])
            samples = [
                (x, group.values(title) if title == "seconds" else group.of_runs(quality)) for x, group in points
            ]
            [line] = axes.plot(*zip(*((x, fmean(ys)) for x, ys in samples), strict=True), "o-" if numeric else "o")
            line.set_label(name)
            dots = [(x, y) for x, ys in samples for y in ys]
            axes.plot(*zip(*dots, strict=True), ".", color=line.get_color(), alpha=0.3)
        axes.set(xlabel=key, ylabel=title)
        axes.ticklabel_format(useOffset=False)
        axes.spines[["top", "right"]].set_visible(False)
        if not numeric or len(labels) <= 8:
            axes.set_xticks(list(places.values()), [label[-24:] for label in labels], parse_math=False)
    panels[1].set_ylim(bottom=0)
    if len(lines) > 1:
        for text in panels[0].legend(frameon=False).get_texts():
            text.set_parse_math(False)
    return figure
