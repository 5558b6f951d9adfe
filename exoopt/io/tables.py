"""Reads text files and tables as people save them."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from exoopt.core.errors import InputError


@dataclass(frozen=True)
class Record:
    where: str
    values: dict[str, str]


def read_text(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


def read_sheets(path: Path) -> dict[str, list[list[object]]]:
    import openpyxl

    book = openpyxl.load_workbook(path, data_only=True)
    return {sheet.title: [list(row) for row in sheet.iter_rows(values_only=True)] for sheet in book.worksheets}


def read_records(source: Any, *, expected: Sequence[str], **options: Any) -> list[Record]:
    header, *rows = csv.reader(read_text(source).splitlines())
    headings = [re.fullmatch(r"\s*(.*?)\s*(?:\[(.*)\])?", cell).groups("") for cell in header]  # type: ignore[union-attr]
    return [
        Record(
            f"{source.name}, row {number}",
            {key: f"{cell} {unit}".strip() for (key, unit), cell in zip(headings, row, strict=False) if cell.strip()},
        )
        for number, row in enumerate(rows, 2)
    ]
