"""The cells of an .xlsx sheet that hold an error, such as #N/A. Calamine hands them over as empty."""

import io
import re
from xml.etree import ElementTree
from zipfile import ZipFile, is_zipfile

_BOOK = "xl/workbook.xml"
_LINKS = "xl/_rels/workbook.xml.rels"
_ANY_ERROR = re.compile(rb"""\st=["']e["']""")
_ADDRESS = re.compile(r"([A-Z]+)(\d+)")


def error_cells(data: bytes, sheet: str) -> dict[tuple[int, int], str]:
    """Their texts, by row and column, both from 1. Other formats have none."""
    if not _ANY_ERROR.search(text := _sheet_xml(data, sheet)):
        return {}
    errors = {}
    for _, element in ElementTree.iterparse(io.BytesIO(text)):
        if element.get("t") == "e" and (address := _ADDRESS.fullmatch(element.get("r", ""))):
            errors[int(address[2]), _column_number(address[1])] = element.findtext("{*}v") or "#N/A"
        elif element.tag.endswith("row"):
            element.clear()
    return errors


def _sheet_xml(data: bytes, sheet: str) -> bytes:
    if not is_zipfile(io.BytesIO(data)):
        return b""
    with ZipFile(io.BytesIO(data)) as archive:
        if not {_BOOK, _LINKS} <= set(names := archive.namelist()):
            return b""
        sheets = ElementTree.fromstring(archive.read(_BOOK)).iterfind(".//{*}sheet")
        links = [link for own in sheets if own.get("name") == sheet for key, link in own.items() if key.endswith("}id")]
        targets = [
            own.get("Target", "") for own in ElementTree.fromstring(archive.read(_LINKS)) if own.get("Id") in links
        ]
        paths = [target[1:] if target.startswith("/") else f"xl/{target}" for target in targets]
        if paths and paths[0] in names:
            return archive.read(paths[0])
        return b""


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
