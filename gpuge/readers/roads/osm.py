"""Reads the road network of an OpenStreetMap file, through pyosmium."""

import bz2
import gzip
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuge.arrays import Floats, totals
from gpuge.errors import InputError, first_line, install_hint
from gpuge.readers.findings import Findings
from gpuge.readers.roads.profile import Profile
from gpuge.roads.network import MINOR, Network, lengths, segments_of_lines

if TYPE_CHECKING:
    from gpuge.readers.roads.osm_ways import Ways

CREDIT = "© OpenStreetMap contributors (openstreetmap.org/copyright, ODbL)"
_SUFFIXES = (".pbf", ".osm", ".osm.gz", ".osm.bz2")
_FORMAT_BYTES = 4096  # This many bytes at the start of a file tell its format.
_XML_BYTES_AT_ONCE = 2**24  # This much of an XML file is held in memory while it is scanned.
_XML_OPENERS: dict[str, Callable[..., Any]] = {"osm": open, "osm.gz": gzip.open, "osm.bz2": bz2.open}
_DELETED_WAY = re.compile(rb"""<way(?=[^>]*\s(?:action=["']delete|visible=["']false))[^>]*\sid=["'](-?\d+)""")


def osm_format(path: Path) -> str | None:
    """Return a file's format as pyosmium names it, or None if it is not an OpenStreetMap file.

    The content decides. A file that only has the suffix of one raises an InputError.
    """
    with path.open("rb") as file:
        start = file.read(_FORMAT_BYTES)
    if b"OSMHeader" in start[:32]:
        return "pbf"
    compression = ""
    for magic, module, suffix in (b"\x1f\x8b", gzip, ".gz"), (b"BZh", bz2, ".bz2"):
        if start.startswith(magic):
            with suppress(OSError, EOFError, zlib.error), module.open(path) as file:
                start = file.read(_FORMAT_BYTES)
                compression = suffix
    if re.search(rb"<osm[\s>]", start.replace(b"\0", b"")):
        return f"osm{compression}"
    if path.name.lower().endswith(_SUFFIXES):
        if not start:
            raise InputError(f"{path}: the file is empty; download it again")
        raise InputError(f"{path}: it does not start as an OpenStreetMap file does; download it again")
    return None


def read_osm(path: Path, format: str, profile: Profile, travel: str, found: Findings) -> tuple[Network, Floats | None]:
    """Return the roads that the profile can use, and the corners [2, 2] of the map if the file states them.

    `travel` is the profile in words, for messages. The file's layout is recorded in `found`.
    """
    try:
        import osmium

        from gpuge.readers.roads.osm_ways import read_ways
    except ImportError:
        raise InputError(f"{found.source}: OpenStreetMap files need pyosmium; {install_hint('roads')}") from None
    file = osmium.io.File(str(path.resolve()), format)  # The library would download what looks like an address.
    try:
        header = osmium.FileProcessor(file).header
        if header.has_multiple_object_versions:
            raise InputError(f"{found.source}: it holds the map's history; download an extract of today's map")
        ways = read_ways(file, profile, _deleted_ways(path, format))
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"{found.source}: cannot unpack it ({error.strerror}); set TMPDIR to a folder with room"
        ) from None
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{found.source}: it is truncated or damaged ({first_line(error)}); download it again"
        ) from None
    network = _network(ways, profile)
    if not len(network.tail):
        raise InputError(
            f"{found.source}: it has no road for {travel}; download a whole map again, or change problem.travel"
        )
    found.layout = f"an OpenStreetMap file, with {len(ways.passages):,} ways for {travel}"
    box = header.box()
    if not box.valid():
        return network, None
    return network, np.array([(corner.lon, corner.lat) for corner in (box.bottom_left, box.top_right)])


def _deleted_ways(path: Path, format: str) -> list[str]:
    """Return the IDs of the ways that an XML file marks as deleted.

    An editor only marks what a planner deletes, and pyosmium does not pass the mark on.
    """
    if format not in _XML_OPENERS:
        return []
    ways = []
    cut_tag = b""
    try:
        with _XML_OPENERS[format](path, "rb") as file:
            while block := file.read(_XML_BYTES_AT_ONCE):
                text = cut_tag + block.replace(b"\0", b"")  # Without its zeros, UTF-16 markup is ASCII.
                end = max(text.rfind(b"<"), 0)
                ways += _DELETED_WAY.findall(text, 0, end)
                cut_tag = text[end:]
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(error) from None  # It is the file that is damaged, not the room to unpack it that is short.
    return [way.decode() for way in ways]


def _network(ways: "Ways", profile: Profile) -> Network:
    """Return the ways as segments, with travel times that include the delays at junctions and traffic signals."""
    ids = ways.nodes
    points = ways.points
    first, way = segments_of_lines(ways.start)
    is_placed = ~np.isnan(points[:, 0])
    # A way that the map's edge cuts keeps the parts that are there.
    kept = is_placed[first] & is_placed[first + 1] & (ids[first] != ids[first + 1])
    first = first[kept]
    way = way[kept]
    ends = np.concatenate([first, first + 1])  # [2 * segments]: all tails and then all heads, as rows of `ids`.
    # At a barrier every segment ends at a separate node, so none leads on to another.
    end_ids = np.where(np.isin(ids[ends], ways.barriers), ids.max(initial=0) + 1 + np.arange(len(ends)), ids[ends])
    distinct, end_nodes = np.unique(end_ids, return_inverse=True)
    vertex_of_node = np.empty(len(distinct), np.int64)
    vertex_of_node[end_nodes] = ends
    points = points[vertex_of_node]
    tail, head = np.split(end_nodes, 2)

    km = lengths(points, tail, head)
    forward_speed, backward_speed, crossing, has_frontage, rank = (column[way] for column in ways.passages.T)
    share_of_way = km / np.maximum(totals(way, km)[way], np.finfo(float).tiny)
    at_junctions = has_frontage * np.where(rank < MINOR, profile.main_junction_seconds, profile.minor_junction_seconds)
    is_junction = (np.bincount(end_nodes) > 2)[end_nodes]
    is_signal = np.isin(ids[ends], ways.signals)
    seconds = is_junction.reshape(2, -1) * at_junctions + is_signal.reshape(2, -1) * profile.signal_seconds
    waiting = seconds.mean(axis=0) / 60  # Half of a node's delay is on the way in, and half on the way out.

    def minutes(speed: Floats) -> Floats:
        """Return the minutes [segments] at these speeds, or inf at a speed of 0. A ferry's stated time comes first."""
        moving = np.where(crossing > 0, crossing * share_of_way, 60 * km / np.where(speed > 0, speed, 1))
        return np.where(speed > 0, moving + waiting, np.inf)

    forward = minutes(forward_speed)
    backward = minutes(backward_speed)
    return Network(points, 0, tail, head, km, forward, backward, has_frontage > 0, rank.astype(np.int8))
