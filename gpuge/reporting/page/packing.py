"""A scene as text in a page, and back. scripts/scene.js reads the same form.

It is base64 of a zlib stream: JSON, a zero byte, and then the arrays that the JSON refers to. An array has the first
bytes of all its numbers, then all the second bytes and so on, which packs far better.
"""

import base64
import json
import zlib
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from gpuge.reporting.map.grid import Grid
from gpuge.reporting.map.layer import Layer
from gpuge.reporting.map.scene import Scene

_MOST_CHARACTERS = 6_500_000  # With Leaflet and the longest tables, a page is then under 8 MB.
_FEWEST_POINTS = 1000
_LEVEL = 4  # Higher ones take twice as long for a few percent.


def pack_to_fit(scene: Scene) -> tuple[Scene, str]:
    """With fewer points, if there is no room for all."""
    while len(text := _pack(scene)) > _MOST_CHARACTERS and (count := len(scene.demand["row"])) > _FEWEST_POINTS:
        scene = scene.thinned(max(_FEWEST_POINTS, int(0.9 * count * _MOST_CHARACTERS / len(text))))
    return scene, text


def _pack(scene: Scene) -> str:
    arrays = bytearray()

    def entry(value: Any) -> Any:
        if is_dataclass(value):
            return vars(value)
        found = {"dtype": value.dtype.name, "start": len(arrays), "count": len(value)}
        own = np.ascontiguousarray(value, value.dtype.newbyteorder("<"))
        arrays.extend(own.view(np.uint8).reshape(-1, own.itemsize).T.tobytes())
        return found

    header = json.dumps(scene, default=entry, allow_nan=False, separators=(",", ":")).encode()
    return base64.b64encode(zlib.compress(header + b"\0" + arrays, _LEVEL)).decode()


def unpack(text: str) -> Scene:
    header, _, arrays = zlib.decompress(base64.b64decode(text)).partition(b"\0")

    def restored(entry: dict[str, Any]) -> Any:
        if "dtype" not in entry:
            return entry
        dtype = np.dtype(entry["dtype"]).newbyteorder("<")
        planes = np.frombuffer(arrays, np.uint8, entry["count"] * dtype.itemsize, entry["start"])
        return planes.reshape(dtype.itemsize, -1).T.copy().view(dtype).ravel()

    parts = json.loads(header, object_hook=restored)
    grid = parts["grid"] and Grid(*parts["grid"])
    layers = [Layer(**layer) for layer in parts["layers"]]
    return Scene(**parts | {"grid": grid, "layers": layers})
