"""Imports point one way."""

import ast
import subprocess
import sys
from importlib.util import resolve_name

import pytest
from support import ROOT
from support.commands import SUNRISE

# A part of the package may import those on earlier lines. docs/architecture.md describes them.
LAYERS = [
    "__init__ _kernels errors limits arrays progress threads reference",
    "atomic integral options rational",
    "expression modular unknowns",
    "sampling system",
    "elimination reconstruction",
    "integrals",
    "solving",
    "black_box reduction",
    "formats matrices",
    "solver",
    "reducer",
    "jobs",
    "command",
    "__main__",
]
LAYER_OF = {part: number for number, line in enumerate(LAYERS) for part in line.split()}
SOURCES = sorted(path.relative_to(ROOT) for path in (ROOT / "flintibp").rglob("*.py"))
# Methods that read or write files import the formats when they are called.
CONVENIENCES = {("reduction", "formats"), ("integrals", "formats")}


def imports_of(path):
    """Each imported module, and whether that happens on loading."""
    tree = ast.parse((ROOT / path).read_text())
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, node in tree.body) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), ".".join(path.parent.parts))
            yield from ((f"{module}.{alias.name}", node in tree.body) for alias in node.names)


@pytest.mark.parametrize("path", [path for path in SOURCES if path.parts[1] != "__init__.py"], ids=str)
def test_layers(path):
    part = path.parts[1].removesuffix(".py")
    for name, is_on_loading in imports_of(path):
        top, other, *_ = [*name.split("."), None]
        assert top not in ("sympy", "sympy_bridge")
        if part == "reference":
            assert top in sys.stdlib_module_names or (top, other) == ("flintibp", "reference")
        elif top == "flintibp" and other not in (part, "__version__"):
            assert LAYER_OF[other] < LAYER_OF[part] or (not is_on_loading and (part, other) in CONVENIENCES), name


def test_solving_loads_no_sympy():
    program = f"import flintibp, sys; flintibp.solve({str(SUNRISE)!r}); assert 'sympy' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)
