"""Imports point one way."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

from support import ROOT
from support.commands import SUNRISE

# A part of the package may import those on earlier lines. docs/architecture.md describes them.
LAYERS = [
    "__init__ _kernels errors limits reference",
    "runtime algebra",
    "modular systems tasks",
    "storage",
    "sampling",
    "elimination reconstruction",
    "integrals solving sparse",
    "expansion seeding",
    "matrices results",
    "calculus",
    "evaluation",
    "formats",
    "api",
    "kira fire",
    "command",
    "__main__",
]
LAYER_OF = {part: number for number, line in enumerate(LAYERS) for part in line.split()}
SOURCES = sorted(path.relative_to(ROOT) for path in (ROOT / "flintibp").rglob("*.py"))
# The top module only names the others, and loads each on first use.
SOURCES.remove(Path("flintibp/__init__.py"))


def module_name(path):
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


def imports_of(path):
    """Each imported name, also from within functions."""
    for node in ast.walk(ast.parse((ROOT / path).read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), ".".join(path.parent.parts))
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_each_part_imports_only_lower_layers():
    for path in SOURCES:
        part = path.parts[1].removesuffix(".py")
        for name in imports_of(path):
            top, other, *_ = [*name.split("."), None]
            assert top not in ("sympy", "sympy_bridge"), path
            if part == "reference":
                assert top in sys.stdlib_module_names or (top, other) == ("flintibp", "reference"), path
            elif top == "flintibp" and other not in (part, "__version__"):
                assert LAYER_OF[other] < LAYER_OF[part], (path, name)


def test_no_modules_import_each_other_in_a_cycle():
    paths = {module_name(path): path for path in SOURCES}
    graph = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imports_of(path)}
        for module, path in paths.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(paths)


def test_solving_loads_no_sympy():
    program = f"import flintibp, sys; flintibp.solve({str(SUNRISE)!r}); assert 'sympy' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_small_reduction_loads_none_of_the_methods_for_large_ones():
    unused = ["numpy.ma", *(f"flintibp.seeding.{name}" for name in ("steps", "shifted", "applied", "descent"))]
    program = "import flintibp, sys; flintibp.reduce(flintibp.Family('T', ['k'], [('k', 'm2')]), ['T[3]']); "
    subprocess.run([sys.executable, "-c", f"{program}assert not sys.modules.keys() & {unused}"], check=True)


def test_each_package_names_all_its_files():
    for opening in [*(ROOT / "flintibp").glob("*/**/__init__.py"), *(ROOT / "sympy_bridge").rglob("__init__.py")]:
        named = set(re.findall(r"`(\w+)", ast.get_docstring(ast.parse(opening.read_text()))))
        files = {path.name.partition(".")[0] for path in opening.parent.iterdir()} - {"py"}
        assert {name for name in files if not name.startswith("__")} <= named, opening


def test_the_command_loads_numpy_only_when_it_acts():
    subprocess.run(
        [sys.executable, "-c", "import flintibp.command, sys; assert 'numpy' not in sys.modules"], check=True
    )
