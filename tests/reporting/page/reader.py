"""A page that is open in the browser, with the actions of someone who reads it."""

import io

import numpy as np
from PIL import Image

# This script exposes the map, so that Leaflet's projection can say where a place should be, whatever the page drew.
KEEP_THE_MAP = """
let leaflet;
Object.defineProperty(window, "L", {
  get: () => leaflet,
  set: (value) => (leaflet = value).Map.addInitHook(function () { window.shownMap = this; }),
});
"""


class Reader:
    def __init__(self, context, address):
        self.page = context.new_page()
        self.faults = []
        self.requests = []
        self.page.set_default_timeout(20_000)
        self.page.add_init_script(KEEP_THE_MAP)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.route(lambda url: not url.startswith(("file:", "http://127.0.0.1:")), self._refuse)
        self.page.goto(address)
        self.page.wait_for_selector("body[data-ready]")

    def _refuse(self, route):
        self.faults.append(f"a request for {route.request.url}")
        route.abort()

    def text(self, selector):
        return self.page.locator(selector).filter(visible=True).inner_text()

    def ask(self, question):
        """Return the result of a call on the Leaflet map, such as "getZoom()"."""
        return self.page.evaluate(f"shownMap.{question}")

    def on_map(self, place):
        point = self.ask(f"latLngToContainerPoint([{place.lat}, {place.lon}])")
        return {"x": point["x"], "y": point["y"]}

    def hover(self, place):
        self.page.hover("#map", position=self.on_map(place))
        return self.text(".leaflet-tooltip")

    def find(self, text):
        self.page.fill("#find input", text)
        self.page.press("#find input", "Enter")
        return self.page.text_content("#found")

    def pixels(self):
        return np.array(Image.open(io.BytesIO(self.page.locator("#map").screenshot())).convert("RGB")).astype(int)

    def colours_at(self, places, below=0):
        """Return the map's colours [places, 3] at the places, or `below` them by that many pixels."""
        pixels = self.pixels()
        points = map(self.on_map, places.itertuples())
        return np.array([pixels[round(point["y"]) + below + 1, round(point["x"]) + 1] for point in points])
