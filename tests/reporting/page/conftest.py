"""A real Chromium, driven through Playwright."""

import io
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from PIL import Image

from tests.reporting.page.reader import Reader
from tests.tools import missing, need


@pytest.fixture(scope="package")
def browser():
    playwright = need("playwright.sync_api")
    if not (program := shutil.which("chromium")):
        missing("chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def read_page(browser):
    """Return a function that opens a folder's page or an address.

    A script error fails the test, as does a request beyond loopback.
    """
    readers = []

    def read_page(place, **device):
        address = place
        if not isinstance(place, str):
            address = (place / "report.html").as_uri()
        context = browser.new_context(**{"viewport": {"width": 1000, "height": 1400}} | device)
        readers.append(Reader(context, address))
        return readers[-1]

    yield read_page
    for reader in readers:
        reader.page.context.close()
    assert [fault for reader in readers for fault in reader.faults] == []


@pytest.fixture
def server(tmp_path):
    """Yield the address of a loopback server for the test's folder, with green tiles below /tiles."""

    class Handler(SimpleHTTPRequestHandler):
        def __init__(self, *arguments):
            super().__init__(*arguments, directory=tmp_path)

        def send_head(self):
            if not self.path.startswith("/tiles/"):
                return super().send_head()
            self.send_response(200)
            self.end_headers()
            tile = io.BytesIO()
            Image.new("RGB", (256, 256), "lime").save(tile, "png")
            return io.BytesIO(tile.getvalue())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.02,)).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()
