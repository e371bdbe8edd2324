"""The sheets of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import repeat
from typing import Any

from bml_od.files.table.page import Cells, Comment, Row, as_text, is_comment
from bml_od.messages.errors import InputError

MAGIC = b"PK\x03\x04"
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # zipfile unpacks the others unbounded
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"')
_MOST_ROWS = 1 << 20  # that a sheet can have


def sheets_of(data: bytes, max_bytes: int) -> list[Cells]:
    """Those that are not hidden."""
    from openpyxl import load_workbook

    with _explaining_damage():
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(entry.file_size for entry in archive.infolist()) > max_bytes:
            raise InputError(
                f"the workbook is too large; the limit is {max_bytes:,} bytes unpacked"
            )
        if any(entry.compress_type not in _METHODS for entry in archive.infolist()):
            raise zipfile.BadZipFile
        for entry in archive.infolist():  # a size may be false; this reads no further than it
            with archive.open(entry) as member:
                while member.read(1 << 20):
                    pass
        values, formulas = (
            load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
            for only in (True, False)
        )
        return [
            Cells(sheet.title, _rows(sheet, formulas[sheet.title], archive, max_bytes))
            for sheet in values.worksheets
            if sheet.sheet_state == "visible"
        ]


def _rows(sheet: Any, formulas: Any, archive: zipfile.ZipFile, max_cells: int) -> Iterator[Row]:
    from openpyxl.utils import column_index_from_string

    with _explaining_damage():
        xml = archive.read(sheet._worksheet_path)
        # A cell that is merged downwards shows its value in each row, but only the first has it.
        merged: dict[int, list[tuple[int, int]]] = {}
        for column, first, last in _MERGED.findall(xml):
            at = column_index_from_string(column.decode()) - 1
            merged.setdefault(int(first), []).append((at, int(last)))
        for each in (sheet, formulas):
            each.reset_dimensions()  # some programs state too few rows
        sources = formulas.iter_rows(values_only=True) if _FORMULA.search(xml) else repeat(())
        rows = zip(sheet.iter_rows(), sources, strict=False)
        running = list[tuple[int, int, str]]()
        del xml

    for number in range(1, _MOST_ROWS + 2):
        with _explaining_damage():
            if (pair := next(rows, None)) is None:
                return
        if (max_cells := max_cells - len(pair[0]) - len(running)) < 0:
            break
        for cell, source in zip(*pair, strict=False):
            if source is not None and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"line {number}: the formula in {cell.coordinate} has no stored value; "
                    "open the workbook in a spreadsheet, and save it again"
                )
        cells = [as_text(cell.value) for cell in pair[0]]
        running = [span for span in running if span[1] >= number]
        for at, _, text in running if any(cells) else ():  # else it is only a taller row
            cells += [""] * (at + 1 - len(cells))
            cells[at] = text
        running += [(at, end, cells[at]) for at, end in merged.get(number, ()) if at < len(cells)]
        yield number, Comment(cells) if cells and is_comment(cells[0]) else cells
    raise InputError("the workbook is too large; it has too many cells")


@contextmanager
def _explaining_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl lets through whatever its parsers raise
        raise InputError(
            "this is not an .xlsx workbook, or it is damaged; save it as .xlsx or as CSV"
        ) from None


# They speak of styles and extensions, which no value depends on.
warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")
