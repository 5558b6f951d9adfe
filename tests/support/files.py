"""Writes the small files that the readers' tests read."""

import itertools

import openpyxl

_numbers = itertools.count()


def saved(folder, content, name="data.csv", encoding="utf-8"):
    """Each file gets a folder of its own, so that names can repeat."""
    path = folder / str(next(_numbers)) / name
    path.parent.mkdir()
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def workbook(folder, formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, number_format in formats:
            sheet[cell].number_format = number_format
    book.save(path := saved(folder, b"", "data.xlsx"))
    return path


def timed(stamps, heading="time,heat [kW]"):
    """A CSV text whose values count its rows from 1."""
    return "\n".join([heading, *(f"{stamp},{number}.5" for number, stamp in enumerate(stamps, 1))]) + "\n"
