"""The layers, their imports, declared dependencies, and what stays unimported."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from pathlib import Path

import pytest

import ma_dfrc

ROOT = Path(__file__).parents[1]
LAYERS = ["ma_dfrc", "optim", "envs", "agents", "studies", "cli"]
HEAVY = {"torch", "cvxpy", "matplotlib"}


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts if parts[0] == "ma_dfrc" else ("ma_dfrc", *parts))


# `rglob` does not follow the links to the later layers.
FILES = {layer: sorted((ROOT / layer).rglob("*.py")) for layer in LAYERS}
LAYER_OF = {module_of(p).removesuffix(".__init__"): n for n in LAYERS for p in FILES[n]}


def statements(node):
    """Every import that can run, inside functions too."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from statements(child)


def imports(layer):
    """Each module of a layer, each module that it imports, and whether it does so relatively."""
    for path in FILES[layer]:
        package, module = (
            module_of(path).rpartition(".")[0],
            module_of(path).removesuffix(".__init__"),
        )
        for node in statements(ast.parse(path.read_text(encoding="utf-8"))):
            for alias in node.names:
                if isinstance(node, ast.Import):
                    yield module, alias.name, False
                    continue
                source = resolve_name("." * node.level + (node.module or ""), package)
                member = f"{source}.{alias.name}"
                yield module, member if member in LAYER_OF else source, node.level > 0


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_itself_relatively_and_earlier_layers_by_name(layer):
    for module, name, relative in imports(layer):
        if (
            name in LAYER_OF and module != "ma_dfrc.__main__"
        ):  # which has to start in the top package
            assert LAYERS.index(LAYER_OF[name]) <= LAYERS.index(layer), (module, name)
            assert relative == (LAYER_OF[name] == layer), (module, name)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_no_private_module_of_another(layer):
    others = [name for _, name, _ in imports(layer) if LAYER_OF.get(name, layer) != layer]
    assert [name for name in others if "._" in name] == []


def test_imports_make_no_circle():
    graph = TopologicalSorter()
    for layer in LAYERS:
        for module, name, _ in imports(layer):
            graph.add(module, name)
    assert "ma_dfrc.scene" in list(graph.static_order())


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_each_layer_is_linked_into_the_package(layer):
    assert (ROOT / "ma_dfrc" / layer).resolve() == ROOT.resolve() / layer


def test_a_clone_without_links_imports_every_layer_from_its_own_root(tmp_path):
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, tmp_path / layer, symlinks=True)
    for layer in LAYERS[1:]:
        (tmp_path / "ma_dfrc" / layer).unlink()
        (tmp_path / "ma_dfrc" / layer).write_text(f"../{layer}")  # as git does on Windows
    script = f"""
from importlib.util import find_spec
for layer in {LAYERS[1:]}:
    print(find_spec("ma_dfrc." + layer).origin)
"""
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert found.splitlines() == [str(tmp_path / layer / "__init__.py") for layer in LAYERS[1:]]


def test_every_imported_library_is_declared_and_pinned():
    def normal(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = set(map(normal, project["dependencies"] + extras["dask"] + extras["minari"]))
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    assert declared <= {normal(line) for line in lines if "==" in line}

    parts_of = {"distributed": ["dask"], "llvmlite": ["numba"]}
    providers = packages_distributions() | parts_of
    used = {name.split(".")[0] for layer in LAYERS for _, name, _ in imports(layer)}
    libraries = used - {"ma_dfrc", *sys.stdlib_module_names}
    assert {m for m in libraries if not declared & set(map(normal, providers.get(m, [m])))} == set()


def test_the_citation_names_this_version():
    assert f"\nversion: {ma_dfrc.__version__}\n" in (ROOT / "CITATION.cff").read_text()


STEP_EVERY_ENV = """
import gymnasium, ma_dfrc
for env_id in ma_dfrc.ENV_IDS:
    for env in (gymnasium.make(env_id), gymnasium.make_vec(env_id, 2)):
        env.reset(seed=0)
        env.step(env.action_space.sample())
"""
EVERY_HELP = """
from ma_dfrc.cli import COMMANDS, main
for command in ([], *([name] for name in COMMANDS)):
    assert main([*command, "--help"], standalone_mode=False) == 0
"""


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import ma_dfrc", HEAVY | {"numba", "scipy"}),
        ("import ma_dfrc.optim", HEAVY),
        (STEP_EVERY_ENV, HEAVY),
        (EVERY_HELP, HEAVY | {"numba", "scipy"}),
    ],
    ids=["core", "optim", "envs", "help"],
)
def test_heavy_libraries_stay_unimported(code, unwanted, tmp_path):
    script = f"{code}\nimport sys; print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    loaded = set(output.splitlines()[-1].split())
    assert "ma_dfrc" in loaded
    assert loaded & unwanted == set()
