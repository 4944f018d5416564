"""The layout's rules, and the promises about the public surface."""

import ast
import inspect
import re
import subprocess
import sys
import typing
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import armaxstats

ROOT = Path(armaxstats.__file__).parent
LAYERS = [
    "exceptions _version",
    "tools",
    "core",
    "estimation",
    "data",
    "state",
    "io",
    "process signals inference",
    "diagnostics forecasting",
    "reporting",
    "results",
    "models",
    "selection",
    "__init__ __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imports():
    """For each module, the absolute names of what it imports, anywhere in code that runs."""
    graph = {}
    for path in ROOT.rglob("*.py"):
        parts = ("armaxstats", *path.relative_to(ROOT).with_suffix("").parts)
        found = graph[".".join(parts)] = set()
        tree = ast.parse(path.read_text(encoding="utf-8"))
        tree.body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING")]
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                found.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                found.update([base] if node.module else (f"{base}.{a.name}" for a in node.names))
    return graph


def test_imports_point_one_way():
    graph = imports()
    assert len(list(TopologicalSorter(graph).static_order())) > len(graph)
    for module, names in graph.items():
        level = LEVEL[module.split(".")[1]]
        for name in names:
            top, _, rest = name.partition(".")
            if top == "armaxstats":
                assert LEVEL.get(rest.split(".")[0], len(LAYERS) - 1) <= level, (module, name)
            elif level in (LEVEL["core"], LEVEL["estimation"]):
                assert top not in ("pandas", "statsmodels", "matplotlib", "patsy"), (module, name)


def test_the_tests_mirror_the_package():
    def folders(root):
        return {path.parent.name for path in root.glob("*/__init__.py")}

    assert folders(Path(__file__).parent) == folders(ROOT)


def test_importing_is_light():
    code = "import sys, armaxstats; print({'matplotlib', 'statsmodels.api'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def public_callables():
    names = [(armaxstats, name) for name in armaxstats.__all__]
    for owner, name in names + [(armaxstats.signals, name) for name in armaxstats.signals.__all__]:
        thing = getattr(owner, name)
        if inspect.isfunction(thing) or "Parameters" in (
            (inspect.isclass(thing) and thing.__doc__) or ""
        ):
            yield pytest.param(thing, id=name)
        for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else ():
            ours = getattr(value, "__module__", None) or ""
            if inspect.isroutine(value) and member[0] != "_" and ours.startswith("armaxstats"):
                yield pytest.param(value, id=f"{name}.{member}")


def test_every_argument_is_documented():
    for case in public_callables():
        (function,) = case.values
        assert function.__doc__, case.id
        section = inspect.getdoc(function).partition("Parameters\n")[2]
        documented = re.findall(r"\w+", " ".join(re.findall(r"^[\w*][^:\n]*", section, re.M)))
        arguments = set(inspect.signature(function).parameters) - {"self"}
        assert arguments <= set(documented), case.id


def test_public_arguments_have_types():
    functions = {case.values[0] for case in public_callables()}
    arguments = [
        argument
        for function in functions
        for argument in inspect.signature(function).parameters.values()
        if argument.name != "self"
    ]
    vague = [a for a in arguments if a.annotation in ("Any", "object", typing.Any, a.empty)]
    assert len(vague) < 0.1 * len(arguments)
