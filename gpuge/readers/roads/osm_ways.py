"""The usable ways of an OpenStreetMap file, as arrays.

To visit a way from Python takes pyosmium about 30 microseconds. So its compiled code picks the roads and writes them to
a scratch file as OPL, a line for each, and PyArrow reads that in bulk, which is ten times as fast.
"""

import re
import tempfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gpuge.arrays import Floats, Ints
from gpuge.readers.roads.profile import Profile
from gpuge.readers.roads.tags import Passage, blocks_the_way, keys_that_matter, passage
from gpuge.readers.tables.cells import string_buffers
from gpuge.roads.routing_progress import progress

# A line in this format reads: w7 Thighway=primary,oneway=yes Nn1x9.5y47.1,n2x9.6y47.2
_OPL = "opl,add_metadata=false,locations_on_ways=true"
# These arguments of `bytes.translate` turn the last field of such lines into rows like 1|9.5|47.1.
_NODES_AS_ROWS = bytes.maketrans(b"nxy", b"\n||"), b"N,"
_BYTES_AT_ONCE = 1 << 24  # PyArrow parses a block of this size at a time.
_CLOSED = Passage(0, 0, 0, False, 0)


class Ways(NamedTuple):
    """The ways that a profile can use, with the vertices of all of them in one array."""

    passages: Floats  # [ways, the fields of a Passage]
    start: Ints  # [ways + 1]: where each way begins in `nodes` and `points`.
    nodes: Ints  # [vertices]: the ID of each vertex's node.
    points: Floats  # [vertices, 2]; NaN for a node that the file lacks.
    barriers: list[int]  # The IDs of the nodes that cannot be passed.
    signals: list[int]  # The IDs of the nodes with traffic signals.


def read_ways(file: Any, profile: Profile, deleted: list[str]) -> Ways:
    """Return the usable ways of a pyosmium file, other than those whose IDs are `deleted`.

    Nodes are read first, wherever they stand in the file.
    """
    barriers = []
    signals = []
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()

    def objects(kind: Any, *keys: str) -> Any:
        return osmium.FileProcessor(file, kind).with_filter(locations).with_filter(osmium.filter.KeyFilter(*keys))

    with tempfile.TemporaryDirectory() as folder, progress("reading the map") as advance:
        for node in objects(osmium.osm.NODE, "barrier", "highway"):
            if node.tags.get("highway") == "traffic_signals":
                signals.append(node.id)
            if "barrier" in node.tags and blocks_the_way(dict(node.tags), profile):
                barriers.append(node.id)
            advance(1)
        scratch = Path(folder, "ways")
        with osmium.SimpleWriter(osmium.io.File(str(scratch), _OPL)) as writer:
            ways = objects(osmium.osm.WAY, "highway", "route").with_filter(writer)
            # Only bridges reach Python, so that now and then the progress bar moves and Ctrl-C is noticed.
            for _ in ways.with_filter(osmium.filter.KeyFilter("bridge")):
                advance(1)
        parts = []
        for part in _parts(scratch, profile, deleted):
            parts.append(part)
            advance(1)
    passages, counts, nodes, points = map(np.concatenate, zip(*parts, strict=True))
    _locate_new_nodes(file, nodes, points)
    return Ways(passages, np.append(0, counts.cumsum()), nodes, points, barriers, signals)


def _parts(scratch: Path, profile: Profile, deleted: list[str]) -> Iterator[tuple[Floats, Ints, Ints, Floats]]:
    """Yield the usable ways of an OPL file in batches, the first of which is empty so that there always is one.

    A batch has the ways' passages [ways, fields] and numbers of vertices [ways], and then the vertices' node IDs
    [vertices] and points [vertices, 2].
    """

    @lru_cache(maxsize=1 << 16)
    def passage_of(text: str) -> Passage:
        tags = (tag.partition("=") for tag in text.split(","))
        return passage({_unescaped(key): _unescaped(value) for key, _, value in tags}, profile) or _CLOSED

    yield np.empty((0, len(_CLOSED))), np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 2))
    if not scratch.stat().st_size:
        return
    types = {"way": pa.string(), "tags": pa.string(), "nodes": pa.string()}
    with pa.OSFile(str(scratch)) as file:
        for batch in pyarrow.csv.open_csv(file, *_csv_options(types, " ")):
            tags = batch["tags"].dictionary_encode()
            kinds = _without_other_tags(tags.dictionary, keys_that_matter(profile)).dictionary_encode()
            passages = np.array(list(map(passage_of, kinds.dictionary.to_pylist())), np.float64)
            passages = passages[kinds.indices.to_numpy()[tags.indices.to_numpy()]]
            counts = pc.count_substring(batch["nodes"], "n").to_numpy()
            is_deleted = pc.is_in(batch["way"], pa.array([f"w{way}" for way in deleted], pa.string()))
            is_open = passages[:, :2].any(axis=1)  # The first two fields are the speeds in each direction.
            usable = is_open & (counts > 1) & ~np.array(is_deleted)
            if usable.any():
                yield passages[usable], counts[usable], *_nodes(batch["nodes"].filter(pa.array(usable)))


def _csv_options(types: dict[str, Any], delimiter: str) -> tuple[Any, Any, Any]:
    """Return PyArrow's options to read columns of these names and types, from text with no header and no quotes."""
    return (
        pyarrow.csv.ReadOptions(column_names=list(types), block_size=_BYTES_AT_ONCE),
        pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char=False),
        pyarrow.csv.ConvertOptions(column_types=types),
    )


def _without_other_tags(texts: Any, keys: set[str]) -> Any:
    """Return OPL's fields of tags with only the tags of these keys and their subkeys.

    Without names and sources few ways differ, so few sets of tags have to be interpreted in Python.
    """
    lists = pc.split_pattern(pc.utf8_slice_codeunits(texts, 1), ",")
    matters = pc.match_substring_regex(lists.flatten(), f"^({'|'.join(map(re.escape, keys))})[=:]")
    kept_before = np.append(0, matters.to_numpy(zero_copy_only=False).cumsum())
    offsets = kept_before[lists.offsets.to_numpy()].astype(np.int32)
    return pc.binary_join(pa.ListArray.from_arrays(offsets, lists.flatten().filter(matters)), ",")


def _unescaped(text: str) -> str:
    """Return OPL text with each escape, such as %20%, replaced by its character."""
    return re.sub("%([0-9a-f]+)%", lambda match: chr(int(match[1], 16)), text)


def _nodes(texts: Any) -> tuple[Ints, Floats]:
    """Return the IDs [vertices] and the points [vertices, 2] in OPL's fields of nodes, which are Arrow text."""
    bounds, data = string_buffers(texts)
    rows = bytes(data[bounds[0] : bounds[-1]]).translate(*_NODES_AS_ROWS)
    types = {"id": pa.int64(), "lon": pa.float64(), "lat": pa.float64()}
    columns = pyarrow.csv.read_csv(pa.BufferReader(rows), *_csv_options(types, "|"))
    ids, lon, lat = (column.to_numpy() for column in columns)
    return ids, np.column_stack([lon, lat])


def _locate_new_nodes(file: Any, nodes: Ints, points: Floats) -> None:
    """Fill in points[vertices, 2] for the nodes that have negative IDs.

    An editor gives such IDs to what has not been uploaded, and pyosmium stores no place for those.
    """
    if len(rows := np.flatnonzero((nodes < 0) & np.isnan(points[:, 0]))):
        every_node = osmium.FileProcessor(file, osmium.osm.NODE)
        places = {node.id: (node.lon, node.lat) for node in every_node if node.id < 0 and node.location.valid()}
        points[rows] = [places.get(node, (np.nan, np.nan)) for node in nodes[rows].tolist()]
