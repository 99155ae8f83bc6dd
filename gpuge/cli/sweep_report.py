"""Writes and prints what a sweep ends with. A single job does not import this."""

from pathlib import Path

from gpuge.reporting.sweep_comparison import Comparison, compare, write_statistics, write_tests
from gpuge.reporting.sweep_jobs import Job
from gpuge.reporting.sweep_table import comparison_table, table, write_summary
from gpuge.reporting.tiles import Tiles
from gpuge.storage.files import save_figure


def report_sweep(jobs: list[Job], folder: Path, with_pictures: bool, tiles: Tiles | None) -> None:
    """Write the sweep's files into its folder, and print its tables."""
    comparisons = compare(jobs)
    write_summary(jobs, comparisons, folder / "summary.csv")
    if tested := [comparison for comparison in comparisons if comparison.tests]:
        write_tests(tested, folder / "comparisons.csv")
    pooling = [comparison for comparison in comparisons if any(len(group.jobs) > 1 for group in comparison.groups)]
    if pooling:
        write_statistics(comparisons, folder / "pooled.csv")
    for comparison in comparisons:
        if comparison.tests or len(comparisons) == len(pooling) == 1:
            print(f"\n{comparison_table(comparison)}")
    print(f"\n{table(jobs)}\nsummary    {folder / 'summary.csv'}")
    if with_pictures and comparisons:
        _write_pictures(jobs, comparisons, folder, tiles)


def _write_pictures(jobs: list[Job], comparisons: list[Comparison], folder: Path, tiles: Tiles | None) -> None:
    """Write the sweep's plots, and for a sweep over p its page."""
    from gpuge.reporting.comparison_plot import comparison_figure
    from gpuge.reporting.sweep_plot import sweep_figure

    save_figure(sweep_figure(jobs), folder / "summary.png")
    if contested := [comparison for comparison in comparisons if len(comparison.groups) > 1]:
        save_figure(comparison_figure(contested), folder / "convergence.png")
    if "p" in jobs[0].settings:
        from gpuge.reporting.page.sweep_page import write_sweep_page

        if write_sweep_page(jobs, tiles, folder):
            print(f"page       {folder / 'report.html'}")
