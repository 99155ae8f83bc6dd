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
from gpuge.reporting.map.layer import MapLayer
from gpuge.reporting.map.scene import Scene

_MOST_CHARACTERS = 6_500_000  # With Leaflet and the longest tables, a page is then under 8 MB.
_FEWEST_POINTS = 1000  # A page keeps this many demand points however large it is.
_SHARE_OF_ROOM = 0.9  # A sample aims at this share of the room, since not all of a scene shrinks with its points.
_ZLIB_LEVEL = 4  # Higher ones take twice as long for a few percent.


def pack_to_fit(scene: Scene) -> tuple[Scene, str]:
    """Return the scene, with only a sample of its points if a page has no room for all, and its packed text."""
    while True:
        text = _pack(scene)
        count = len(scene.demand["row"])
        if len(text) <= _MOST_CHARACTERS or count <= _FEWEST_POINTS:
            return scene, text
        fitting = int(_SHARE_OF_ROOM * count * _MOST_CHARACTERS / len(text))
        scene = scene.sampled(max(_FEWEST_POINTS, fitting))


def _pack(scene: Scene) -> str:
    """Return the scene as text, in the form that the module describes."""
    arrays = bytearray()

    def entry(value: Any) -> Any:
        """Return what stands in the JSON for a dataclass or an array, and append an array's bytes to `arrays`."""
        if is_dataclass(value):
            return vars(value)
        reference = {"dtype": value.dtype.name, "start": len(arrays), "count": len(value)}
        little_endian = np.ascontiguousarray(value, value.dtype.newbyteorder("<"))
        arrays.extend(little_endian.view(np.uint8).reshape(-1, little_endian.itemsize).T.tobytes())
        return reference

    header = json.dumps(scene, default=entry, allow_nan=False, separators=(",", ":")).encode()
    return base64.b64encode(zlib.compress(header + b"\0" + arrays, _ZLIB_LEVEL)).decode()


def unpack(text: str) -> Scene:
    """Return the scene that `pack_to_fit` packed into this text."""
    header, _, arrays = zlib.decompress(base64.b64decode(text)).partition(b"\0")

    def restored(entry: dict[str, Any]) -> Any:
        if "dtype" not in entry:
            return entry
        dtype = np.dtype(entry["dtype"]).newbyteorder("<")
        planes = np.frombuffer(arrays, np.uint8, entry["count"] * dtype.itemsize, entry["start"])
        return planes.reshape(dtype.itemsize, -1).T.copy().view(dtype).ravel()

    parts = json.loads(header, object_hook=restored)
    grid = None
    if parts["grid"]:
        grid = Grid(*parts["grid"])
    layers = [MapLayer(**layer) for layer in parts["layers"]]
    return Scene(**parts | {"grid": grid, "layers": layers})
