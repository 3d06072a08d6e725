import ast
import subprocess
import sys
from pathlib import Path

import hilbertfn as hf

PACKAGE = Path(hf.__file__).parent
LAYERS = [
    {"_base", "_progress", "tables"},
    {"functions"},
    {"spaces"},
    {"operators", "sets"},
    {"problems", "checks"},
    {"methods"},
    {"plotting", "comparison"},
    {"papers"},
    {"cli", "__init__", "__main__"},
]
LEVEL = {name: k for k, names in enumerate(LAYERS) for name in names}


def imports(path):
    """What a module imports from the package when it is loaded."""
    nodes = ast.parse(path.read_text(encoding="utf-8")).body
    modules = (node.module for node in nodes if isinstance(node, ast.ImportFrom))
    return [module.split(".")[1:] for module in modules if module.startswith("hilbertfn.")]


def test_imports_point_down():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        assert all(LEVEL[module[0]] <= LEVEL[own] for module in imports(path)), path


def test_methods_know_no_concrete_space():
    for path in PACKAGE.glob("methods/*.py"):
        known = [m for m in imports(path) if m[0] in ("spaces", "functions")]
        assert all(module == ["spaces", "base"] for module in known), path


def test_importing_loads_no_heavy_library():
    code = "import hilbertfn, sys; print({'scipy', 'matplotlib', 'chebpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_package_is_marked_as_typed():
    assert (PACKAGE / "py.typed").exists()
