"""Reads text files and tables as people save them."""

from __future__ import annotations

from pathlib import Path


def read_text(path: Path) -> str:
    return path.read_text("utf-8-sig")
