"""What a file is, if it is opened as a table by mistake."""

import re

ZIP = b"PK\x03\x04"
_SIGNATURES = {
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"GIF8": "a GIF picture",
    b"\xd0\xcf\x11\xe0": "an old or locked Excel or Word file",
    b"\x1f\x8b": "a compressed file",
    b"{\\rtf": "an RTF document",
}
_ZIPPED = {  # by a name that stands in the archive unpacked
    b"word/document": "a Word document",
    b"ppt/presentation": "a PowerPoint presentation",
    b"opendocument.spreadsheet": "an OpenDocument spreadsheet",
    b"opendocument.": "an OpenDocument file",
    b"Index/Document.iwa": "a Numbers or Pages document",
}
_OPENINGS = {
    r'\[?\s*\{\s*["}]|\[\s*(\[|[-\d.]+\s*[,\]]|"[^"\n]*"\s*[,\]])': "JSON",
    r"<(!doctype html|html|table)": "a web page",
    r"<\?xml|<svg": "XML",
}
_EQUATION = re.compile(r"^\s*(\w+'|d\w+/dt|\w+\(t ?\+ ?1\))\s*=", re.MULTILINE)
_NUMBER = re.compile(r"(?<![^\W\d])\d[\d.]*")
_WORD = re.compile(r"[^\W\d]+")
_SENTENCE = re.compile(r"([^\W\d]+ ){3}")
_SAMPLE = 200  # lines


def other_format(data: bytes) -> str:
    """Returns what kind of file it is, or "" for what may be text or a workbook."""
    if data.startswith(ZIP) and b"xl/workbook" not in data:
        return next((kind for mark, kind in _ZIPPED.items() if mark in data), "")
    return next((kind for mark, kind in _SIGNATURES.items() if data.startswith(mark)), "")


def other_text(text: str) -> str:
    """Returns what kind of text it is, or "" if at least two lines could be rows of numbers."""
    if not (text := text.strip()):
        return "empty"
    for opening, kind in _OPENINGS.items():
        if re.match(opening, text[:1000], re.IGNORECASE):
            return f"{kind}, and not a table"
    lines = [line[:1000] for line in text.splitlines() if line.strip()]
    sample = lines[:: len(lines) // _SAMPLE + 1]
    rows = sum(map(_could_be_a_row, sample))
    if 2 * rows < len(sample) and _EQUATION.search("\n".join(lines[:_SAMPLE])):
        return "a model, and not a table"
    return "text with no table in it" if rows < 2 and 2 * rows < len(sample) else ""


def _could_be_a_row(line: str) -> bool:
    """Returns whether it could. A sentence with numbers cannot, unless it is one of many cells."""
    plain = [cell for cell in re.split("[,;|\t]", line) if not _SENTENCE.search(cell)]
    return "=" not in line[:20] and any(
        len(_NUMBER.findall(cell)) >= max(len(_WORD.findall(cell)), 1) for cell in plain
    )
