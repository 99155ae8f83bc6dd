"""Programs such as pythonw and QGIS have no standard streams, or only something like them."""

import io
import sys
from types import SimpleNamespace

import pytest

from gpuge.cli.main import main
from gpuge.roads import routing_progress
from gpuge.system.resources import resource_folder
from tests.forked import call_apart


def closed_stream():
    stream = io.StringIO()
    stream.close()
    return stream


def text_of_a_slow_route(kind):
    """Return what a bar writes, once its silent time is over, to a standard error of this kind."""
    written = []
    writer = {"write": written.append, "flush": lambda: None}
    streams = {
        "missing": None,
        "closed": closed_stream(),
        "writer": SimpleNamespace(**writer),
        "terminal": SimpleNamespace(**writer, isatty=lambda: True),
    }
    pytest.MonkeyPatch().setattr(routing_progress, "_SILENT_SECONDS", 0)  # This process ends with the call.
    sys.stderr = streams[kind]
    try:
        with routing_progress.progress("routing", 2) as advance:
            advance(1)
    finally:
        sys.stderr = sys.__stderr__
    return "".join(written)


@pytest.mark.parametrize("kind", ["missing", "closed", "writer", "terminal"])
def test_routing_shows_a_bar_only_on_a_terminal(kind):
    # In another process, since a bar that fails keeps tqdm's lock, and any other thread then waits for ever.
    assert ("routing" in call_apart(text_of_a_slow_route, kind)) == (kind == "terminal")


def status_without_streams(arguments):
    sys.stdout = None
    sys.stderr = None
    sys.argv[1:] = arguments
    with pytest.raises(SystemExit) as ended:
        main()
    return ended.value.code


def test_a_sweep_on_roads_needs_no_streams(tmp_path):
    files = {"demand": "homes", "sites": "candidates", "roads": "streets"}
    keys = [f"problem.{key}={resource_folder('examples') / name}.csv" for key, name in files.items()]
    arguments = ["-m", "problem=points", *keys, "p=2,3", "report=false", f"hydra.sweep.dir={tmp_path}"]
    assert call_apart(status_without_streams, arguments) == 0
    assert (tmp_path / "summary.csv").exists()
