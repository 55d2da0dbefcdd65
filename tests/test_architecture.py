"""The folders show the architecture, and imports run one way through them."""

import ast
import re
from graphlib import TopologicalSorter

import pytest

import dithercodec
from dithercodec import tagging
from samples import ROOT

PACKAGE = ROOT / "dithercodec"
ORDER = [
    *("version", "errors", "kernels", "system", "colour", "signals", "metadata", "registry", "materials", "dithering"),
    *("schemes", "config", "container", "prepare", "codec"),
    *("pipeline", "reader", "writer", "tagging", "analysis", "batch", "integrations", "testing", "studio", "cli"),
]
FOLDERS = [name for name in ORDER if (PACKAGE / name).is_dir()]
DOORS = {"dithercodec", "dithercodec.__main__"}


def trees_of(folder):
    paths = {path: ".".join(path.relative_to(folder.parent).with_suffix("").parts) for path in folder.rglob("*.py")}
    return {module.removesuffix(".__init__"): ast.parse(path.read_text("utf-8")) for path, module in paths.items()}


def imported(tree):
    """The dotted names that a module imports, inside its functions too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


FRAMEWORK, BUILT_INS = trees_of(PACKAGE), trees_of(ROOT / "plugins" / "dithercodec_builtin")
MODULES = FRAMEWORK | BUILT_INS
GRAPH = {
    module: {name if name in MODULES else name.rpartition(".")[0] for name in imported(tree)}
    & MODULES.keys() - {module}
    for module, tree in MODULES.items()
}


def reached(module):
    return set().union(GRAPH[module], *map(reached, GRAPH[module]))


def test_a_folder_imports_only_from_those_above_it():
    def place(name):
        return ORDER.index(name.split(".")[1])

    upwards = [
        (module, name)
        for module in FRAMEWORK.keys() - DOORS
        for name in imported(FRAMEWORK[module])
        if name.startswith("dithercodec.") and place(name) > place(module)
    ]
    assert upwards == []


def test_there_is_no_import_cycle():
    assert set(TopologicalSorter(GRAPH).static_order()) == MODULES.keys()


def test_encoding_and_decoding_share_only_what_lies_beneath_both():
    encoding, decoding = (
        {name.removeprefix("dithercodec.codec.") for name in reached(module) if name.startswith("dithercodec.codec.")}
        for module in ("dithercodec.codec.encoder", "dithercodec.codec.decoder")
    )
    assert encoding & decoding == {"chunks", "payloads", "output"}
    assert not (encoding | decoding) & {"encoder", "decoder", "planner", "repeat"}


def test_few_modules_stay_at_the_top_and_each_folder_says_its_job():
    assert len(list(PACKAGE.glob("*.py"))) <= 8
    packages = [module for module in MODULES if any(other.startswith(f"{module}.") for other in MODULES)]
    assert [module for module in packages if not ast.get_docstring(MODULES[module])] == []


def test_the_tests_and_the_manual_mirror_the_folders():
    tested = {path.relative_to(ROOT / "tests").parts[0] for path in ROOT.glob("tests/*/**/test_*.py")}
    assert tested <= {*FOLDERS, "builtin", "decoder"}
    tree = (ROOT / "docs" / "architecture.md").read_text("utf-8").partition("    plugins/")[0]
    assert re.findall(r"^ {8}(\w+)(?:/|\.py) ", tree, re.MULTILINE) == ORDER[1:]


def test_the_framework_never_imports_a_plugin():
    assert [name for tree in FRAMEWORK.values() for name in imported(tree) if name.startswith("dithercodec_")] == []


def test_the_built_ins_use_only_the_public_interface():
    used = {name for tree in BUILT_INS.values() for name in imported(tree) if name.startswith("dithercodec.")}
    assert used
    assert used <= {f"dithercodec.{name}" for name in dithercodec.__all__}
    nodes = [node for tree in BUILT_INS.values() for node in ast.walk(tree)]
    members = {(ast.unparse(node.value), node.attr) for node in nodes if isinstance(node, ast.Attribute)}
    private = {(owner, name) for owner, name in members if re.match("_[a-z]", name) and name != "_replace"}
    assert {owner for owner, _ in private} <= {"self"}
    assert "Signal" not in {ast.unparse(node.func) for node in nodes if isinstance(node, ast.Call)}
    assert {name for owner, name in members if owner == "tagging"} == set(tagging.__all__), (
        "publish only what is needed"
    )


KINDS_OF_LEVELS = {"palette", "lattice", "codebook", "channel_steps", "frame_steps", "curve", "dithers"}
KINDS_OF_LEVELS |= {"has_track"}
KINDS_OF_LAYOUT = {"medium", "plane", "floating", "signed", "bands", "limited", "frame_axes", "frame_count"}
KINDS_OF_LAYOUT |= {"has_white", "has_alpha", "has_literals", "is_measured", "is_ordinary"}


@pytest.mark.parametrize("kinds", [KINDS_OF_LEVELS, KINDS_OF_LAYOUT], ids=["levels", "layout"])
def test_the_pipeline_seldom_asks_which_kind_it_has(kinds):
    """Asking a scheme whether it dithers counts too. A new question belongs in the scheme or the material."""
    lines = {
        (module, node.lineno)
        for module, tree in FRAMEWORK.items()
        for node in ast.walk(tree)
        if module.startswith("dithercodec.codec.") and isinstance(node, ast.Attribute) and node.attr in kinds
    }
    assert 0 < len(lines) <= 10, sorted(lines)


def test_the_pipeline_imports_no_scheme_and_no_material_but_through_the_choice():
    names = {name for module in FRAMEWORK if module.startswith("dithercodec.codec.") for name in GRAPH[module]}
    chosen = {name.removeprefix("dithercodec.") for name in names if re.search(r"\.(schemes|materials)\.", name)}
    shared = {"schemes.scheme", "materials.material", "materials.arrangement", "materials.literals"}
    assert chosen == {"schemes.choice", "materials.choice", *shared}
