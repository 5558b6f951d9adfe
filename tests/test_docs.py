"""Runs each page from top to bottom in an empty folder.

A block with title="name" is written as that file, and `sh` and `python` blocks are run. Blocks marked `bash` install
packages or start servers: CI runs the README's, and the tests of the cluster start their own.
"""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from exoopt import components

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
RUNNABLE = [
    page for page in PAGES if any(kind in ("sh", "python") for kind, *_ in BLOCK.findall(page.read_text("utf-8")))
]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_every_command_and_snippet_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names = {}
    for kind, title, text in BLOCK.findall(page.read_text("utf-8")):
        if title:
            Path(title).write_text(text, "utf-8")
        elif kind == "python":
            exec(compile(text, str(page), "exec"), names)
        elif kind == "sh":
            run = subprocess.run(["bash", "-ec", text], capture_output=True, text=True)
            assert run.returncode == 0, f"{text}\n{run.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_generated_references_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs/generate.py"))["references"]().items():
        assert (ROOT / "docs/reference" / name).read_text("utf-8") == text, "run: python docs/generate.py"


def test_every_component_is_in_the_reference():
    page = (ROOT / "docs/reference/components.md").read_text("utf-8")
    assert [name for name in components.__all__ if f"`{name}`" not in page] == []
