"""Imports run one way."""

import ast
from graphlib import TopologicalSorter

import dithercodec
from samples import ROOT


def imports_of(folder):
    """For each module under `folder`, the dotted names that it imports."""
    found = {}
    for path in folder.rglob("*.py"):
        module = ".".join(path.relative_to(folder.parent).with_suffix("").parts).removesuffix(".__init__")
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        found[module] = {f"{n.module}.{a.name}" for n in nodes if isinstance(n, ast.ImportFrom) for a in n.names}
        found[module] |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    return found


FRAMEWORK, BUILT_INS = imports_of(ROOT / "dithercodec"), imports_of(ROOT / "plugins" / "dithercodec_builtin")


def test_there_is_no_import_cycle():
    modules = FRAMEWORK | BUILT_INS
    graph = {
        module: {name if name in modules else name.rpartition(".")[0] for name in names} & modules.keys() - {module}
        for module, names in modules.items()
    }
    order = list(TopologicalSorter(graph).static_order())
    layers = [
        f"dithercodec.{name}"
        for name in ("signals.signal", "registry.contracts", "pipeline", "analysis.sweeping", "cli")
    ]
    assert sorted(layers, key=order.index) == layers


def test_the_framework_never_imports_a_plugin():
    assert not [name for names in FRAMEWORK.values() for name in names if name.startswith("dithercodec_")]


def test_the_built_ins_use_only_the_public_interface():
    used = {name for names in BUILT_INS.values() for name in names if name.startswith("dithercodec.")}
    assert used
    assert used <= {f"dithercodec.{name}" for name in dithercodec.__all__}
