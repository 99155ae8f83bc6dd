"""Finds the cells of an .xlsx sheet that hold an error, such as #N/A. Calamine hands them over as empty."""

import io
import re
from xml.etree import ElementTree
from zipfile import ZipFile, is_zipfile

_BOOK = "xl/workbook.xml"
_LINKS = "xl/_rels/workbook.xml.rels"
_ANY_ERROR = re.compile(rb"""\st=["']e["']""")
_ADDRESS = re.compile(r"([A-Z]+)(\d+)")


def error_cells(data: bytes, sheet: str) -> dict[tuple[int, int], str]:
    """Return the text of each error by its row and column, both from 1. None are found in formats other than .xlsx."""
    text = _sheet_xml(data, sheet)
    if not _ANY_ERROR.search(text):
        return {}
    errors = {}
    for _, element in ElementTree.iterparse(io.BytesIO(text)):
        if element.get("t") == "e" and (address := _ADDRESS.fullmatch(element.get("r", ""))):
            letters, row = address.groups()
            errors[int(row), _column_number(letters)] = element.findtext("{*}v") or "#N/A"
        elif element.tag.endswith("row"):
            element.clear()
    return errors


def _sheet_xml(data: bytes, sheet: str) -> bytes:
    """Return the XML of the named sheet, or no bytes if the data are not an .xlsx workbook that has it."""
    if not is_zipfile(io.BytesIO(data)):
        return b""
    with ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if not {_BOOK, _LINKS} <= set(names):
            return b""
        entries = ElementTree.fromstring(archive.read(_BOOK)).iterfind(".//{*}sheet")
        matching = [entry for entry in entries if entry.get("name") == sheet]
        link_ids = [value for entry in matching for key, value in entry.items() if key.endswith("}id")]
        links = ElementTree.fromstring(archive.read(_LINKS))
        paths = [_path_in_archive(link.get("Target", "")) for link in links if link.get("Id") in link_ids]
        if paths and paths[0] in names:
            return archive.read(paths[0])
        return b""


def _path_in_archive(target: str) -> str:
    """Return the path of a link's target, which is absolute or else relative to the workbook's folder."""
    if target.startswith("/"):
        return target[1:]
    return f"xl/{target}"


def _column_number(letters: str) -> int:
    """Return the number of a spreadsheet's column, where A is 1 and AA is 27."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
