"""The layer rule, declared dependencies, and what stays unimported."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

import ma_dfrc

ROOT = Path(__file__).parents[1]
LAYERS = ["core", "optim", "envs", "agents", "studies", "cli"]
HEAVY = {"torch", "cvxpy", "matplotlib"}


def imports(layer):
    """Each file of a layer with each module it imports, inside functions too."""
    for path in sorted((ROOT / layer).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.relative_to(ROOT), alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path}: relative imports would hide from these checks"
                for alias in node.names:
                    yield path.relative_to(ROOT), f"{node.module}.{alias.name}"


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_no_layer_imports_a_later_one(layer):
    later = tuple(f"ma_dfrc.{name}." for name in LAYERS[LAYERS.index(layer) + 1 :])
    upward = [(str(path), name) for path, name in imports(layer) if f"{name}.".startswith(later)]
    # `python -m ma_dfrc` has to start in the top package.
    assert upward == ([("core/__main__.py", "ma_dfrc.cli.main")] if layer == "core" else [])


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
    used = {name.split(".")[0] for layer in LAYERS for _, name in imports(layer)}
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
