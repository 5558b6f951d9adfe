"""Imports run one way, and only the command line prints."""

import ast
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import exoopt

ROOT = Path(__file__).parents[1]
LAYERS = [
    "cli",
    "models",
    "schema",
    "modelling",
    "report",
    "validation",
    "studies",
    "comparing",
    "diagnosis",
    "accounting",
    "snapshot",
    "plant",
    "design",
    "casefile",
    "saving",
    "io",
    "solve",
    "components",
    "costing",
    "fluids",
    "core",
]
PUBLIC = [
    "exoopt",
    "exoopt.schema",
    "exoopt.modelling",
    "exoopt.components",
    "exoopt.components.grid",
    "exoopt.fluids",
    "exoopt.costing",
    "exoopt.design",
]
SOURCES = sorted([*ROOT.glob("exoopt/**/*.py"), *ROOT.glob("models/**/*.py")])


def layer(path):
    top, *rest = path.relative_to(ROOT).with_suffix("").parts
    return "models" if top == "models" else rest[0]


def imports(node):
    """The modules that are imported at run time."""
    if isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    if isinstance(node, ast.ImportFrom):
        assert not node.level, "write imports in full"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imports(child)


def test_imports_run_downwards():
    faults = []
    for path in SOURCES:
        own = layer(path)
        allowed = LAYERS[LAYERS.index(own) :] if own != "__init__" else ["core", "report"]
        for module in imports(ast.parse(path.read_bytes())):
            package, _, rest = module.partition(".")
            used = rest.split(".")[0]
            if package != "exoopt":
                continue
            if used not in LAYERS:  # The public names, which only the top may use.
                if own not in ("cli", "models"):
                    faults.append(f"{path.relative_to(ROOT)} imports {module}")
            elif used not in allowed or (used == "models" and own != "models"):
                faults.append(f"{path.relative_to(ROOT)} imports {module}")
    assert faults == []


def module_name(path):
    parts = [part for part in path.relative_to(ROOT).with_suffix("").parts if part != "__init__"]
    return ".".join(parts if parts[0] == "exoopt" else ["exoopt", *parts])


def test_there_is_no_import_circle():
    """Imports inside functions count, and so do public names that load on first use."""
    trees = {module_name(path): ast.parse(path.read_bytes()) for path in SOURCES}
    lazy = {
        f"{package}.{alias.name}": f"{node.module}.{alias.name}"
        for package in PUBLIC
        for node in ast.walk(trees[package])
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    graph = nx.DiGraph()
    for module, tree in trees.items():
        for name in (lazy.get(name, name) for name in imports(tree)):
            graph.add_edge(module, name if name in trees else name.rpartition(".")[0])
    assert [sorted(part) for part in nx.strongly_connected_components(graph) if len(part) > 1] == []


def test_modules_are_imported_by_a_computed_name_only_where_that_is_their_job():
    """Any other such import would hide from the tests above."""
    users = {path.name for path in SOURCES if "import_module" in path.read_text("utf-8")}
    assert users <= {"lazy_imports.py", "scipy_import.py", "methods.py", "table_files.py", "discovery.py"}


def test_the_bundled_models_use_public_names_alone():
    public = {f"{package}.{name}" for package in PUBLIC for name in __import__(package, fromlist=["__all__"]).__all__}
    faults = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in SOURCES
        if layer(path) == "models"
        for name in imports(ast.parse(path.read_bytes()))
        if name.startswith("exoopt.") and not name.startswith("exoopt.models.") and name not in {*public, *PUBLIC}
    ]
    assert faults == []


def test_only_the_command_line_prints():
    calls = [
        path
        for path in SOURCES
        if layer(path) != "cli"
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "print"
    ]
    assert calls == []


@pytest.mark.parametrize("package", ["exoopt", "exoopt.components", "exoopt.fluids"])
def test_every_public_name_loads_and_is_described(package):
    module = __import__(package, fromlist=["__all__"])
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []


def test_the_ring_loads_no_heavy_library():
    heavy = "CoolProp", "pandas", "matplotlib", "highspy", "openpyxl", "scipy.stats"
    code = (
        f"import sys, exoopt.cli as c; c.run(['solve', 'ring_base']); print([m for m in {heavy} if m in sys.modules])"
    )
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "ring_base: solved" in output
    assert output.splitlines()[-1] == "[]"


def test_every_package_is_listed_for_the_wheel():
    listed = (ROOT / "pyproject.toml").read_text()
    packages = [path.parent.relative_to(ROOT).as_posix() for path in SOURCES if path.name == "__init__.py"]
    names = [
        name.replace("/", ".") if name.startswith("exoopt") else "exoopt." + name.replace("/", ".") for name in packages
    ]
    assert [name for name in names if f'"{name}"' not in listed] == []
    assert f'version = "{exoopt.__version__}"' in listed


def test_the_help_loads_no_numpy():
    """It would be slow, and NumPy would choose its threads before the command could limit them."""
    code = "import sys, exoopt.cli as c; sys.exit(c.run(['--help']) or 'numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
