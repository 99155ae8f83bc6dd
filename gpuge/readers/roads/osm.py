"""An OpenStreetMap file to a network, through pyosmium."""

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
_START = 4096  # Bytes that tell the format.
_BLOCK = 2**24  # Bytes of XML that are held at once.
_XML_OPENERS: dict[str, Callable[..., Any]] = {"osm": open, "osm.gz": gzip.open, "osm.bz2": bz2.open}
_DELETED_WAY = re.compile(rb"""<way(?=[^>]*\s(?:action=["']delete|visible=["']false))[^>]*\sid=["'](-?\d+)""")


def osm_format(path: Path) -> str | None:
    """As pyosmium names it. None for a file that is not OpenStreetMap's."""
    with path.open("rb") as file:
        start = file.read(_START)
        packing = ""
    if b"OSMHeader" in start[:32]:
        return "pbf"
    for magic, module, suffix in (b"\x1f\x8b", gzip, ".gz"), (b"BZh", bz2, ".bz2"):
        if start.startswith(magic):
            with suppress(OSError, EOFError, zlib.error), module.open(path) as file:
                start = file.read(_START)
                packing = suffix
    if re.search(rb"<osm[\s>]", start.replace(b"\0", b"")):
        return f"osm{packing}"
    if path.name.lower().endswith(_SUFFIXES):
        cause = "it does not start as an OpenStreetMap file does" if start else "the file is empty"
        raise InputError(f"{path}: {cause}; download it again")
    return None


def read_osm(path: Path, format: str, profile: Profile, travel: str, found: Findings) -> tuple[Network, Floats | None]:
    """Also the corners [2, 2] of the map, if it states them. `travel` is the profile in words."""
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
    if not len((network := _network(ways, profile)).tail):
        raise InputError(
            f"{found.source}: it has no road for {travel}; download a whole map again, or change problem.travel"
        )
    found.layout = f"an OpenStreetMap file, with {len(ways.passages):,} ways for {travel}"
    box = header.box()
    corners = [(corner.lon, corner.lat) for corner in (box.bottom_left, box.top_right)] if box.valid() else None
    return network, None if corners is None else np.array(corners)


def _deleted_ways(path: Path, format: str) -> list[str]:
    """An editor only marks what a planner deletes, and pyosmium does not pass the mark on."""
    if format not in _XML_OPENERS:
        return []
    ways = []
    cut_tag = b""
    try:
        with _XML_OPENERS[format](path, "rb") as file:
            while block := file.read(_BLOCK):
                text = cut_tag + block.replace(b"\0", b"")  # Without its zeros, UTF-16 markup is ASCII.
                end = max(text.rfind(b"<"), 0)
                ways += _DELETED_WAY.findall(text, 0, end)
                cut_tag = text[end:]
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(error) from None  # It is the file that is damaged, not the room to unpack it that is short.
    return [way.decode() for way in ways]


def _network(ways: "Ways", profile: Profile) -> Network:
    ids = ways.nodes
    points = ways.points
    first, way = segments_of_lines(ways.start)
    is_placed = ~np.isnan(points[:, 0])
    # A way that the map's edge cuts keeps the parts that are there.
    kept = is_placed[first] & is_placed[first + 1] & (ids[first] != ids[first + 1])
    first = first[kept]
    way = way[kept]
    ends = np.concatenate([first, first + 1])
    # At a barrier every segment gets an end of its own, so none leads on to another.
    own_ids = np.where(np.isin(ids[ends], ways.barriers), ids.max(initial=0) + 1 + np.arange(len(ends)), ids[ends])
    distinct, number = np.unique(own_ids, return_inverse=True)
    example = np.empty(len(distinct), np.int64)
    example[number] = ends
    points = points[example]
    tail, head = np.split(number, 2)

    km = lengths(points, tail, head)
    forward, backward, crossing, has_frontage, rank = (own[way] for own in ways.passages.T)
    share_of_way = km / np.maximum(totals(way, km)[way], np.finfo(float).tiny)
    at_junctions = has_frontage * np.where(rank < MINOR, profile.main_junction_seconds, profile.minor_junction_seconds)
    is_junction = (np.bincount(number) > 2)[number]
    is_signal = np.isin(ids[ends], ways.signals)
    seconds = is_junction.reshape(2, -1) * at_junctions + is_signal.reshape(2, -1) * profile.signal_seconds
    waiting = seconds.mean(axis=0) / 60  # Half of a node's delay is on the way in, and half on the way out.

    def minutes(speed: Floats) -> Floats:
        moving = np.where(crossing > 0, crossing * share_of_way, 60 * km / np.where(speed > 0, speed, 1))
        return np.where(speed > 0, moving + waiting, np.inf)

    return Network(
        points, 0, tail, head, km, minutes(forward), minutes(backward), has_frontage > 0, rank.astype(np.int8)
    )
