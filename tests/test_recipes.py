"""Each recipe of CONTRIBUTING.md, carried out on a copy of the source and run as plain Python."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["ma_dfrc", "optim", "envs", "agents", "studies", "cli"]
END = None  # in place of the text to replace: append

PRELUDE = """
import gymnasium, numpy as np, pytest
from ma_dfrc import ENV_IDS, Scenario, evaluate
from ma_dfrc.optim import beamform, solve
SMALL = dict(n_antennas=3, n_users=2, n_paths=2, target_angles_deg=(60,), radar_sinr_db=5)
def steps(env, count=2):
    env.reset(seed=0), env.action_space.seed(0)
    for _ in range(count):
        info = env.step(env.action_space.sample())[4]
        yield info, evaluate(env.unwrapped.scene, env.unwrapped.design)
"""

RECIPES = {
    "An objective": (
        [
            (
                "ma_dfrc/physics/objectives.py",
                '        Objective("sum_rate",',
                '        Objective("roots", "", "", lambda m: m.user_rates[..., None] ** 0.5),\n'
                '        Objective("sum_rate",',
            ),
            ("ma_dfrc/scenario_fields.py", '"secrecy_rate", ', '"secrecy_rate", "roots", '),
        ],
        """
scene = Scenario(objective="roots", **SMALL).sample(0)
own, usual = solve(scene, "fpa"), solve(Scenario(**SMALL).sample(0), "fpa")
assert own.report.score == pytest.approx(np.sqrt(own.report.user_rates).sum())
assert own.report.score > evaluate(scene, usual.design).score
env = gymnasium.make("CovertDFRC-v0", objective="roots", observation="raw", **SMALL)
for info, report in steps(env):
    assert info["score"] == pytest.approx(report.score)
""",
    ),
    "A constraint": (
        [
            (
                "ma_dfrc/physics/constraints.py",
                END,
                'CONSTRAINTS.append(Constraint("cap", bool, lambda m: m.antenna_power_w / 6 - 1))',
            )
        ],
        """
for env_id in ENV_IDS:
    size = (1, 1) if "Plane" in env_id else 2
    env = gymnasium.make(env_id, observation="channel", region_wavelengths=size, **SMALL)
    info, report = list(steps(env, 3 if "Ports" in env_id else 1))[-1]
    over = report.antenna_power_w.max() > 6 * (1 + 1e-6)
    assert over == (env.unwrapped.task.beams != "solved"), env_id  # 31.6 W on three antennas
    assert info["feasible"] == report.feasible and (info["other_violation"] > 0) == over, env_id
""",
    ),
    "A region": (
        [
            (
                "ma_dfrc/physics/region.py",
                "            y = places.imag\n",
                "            y = places.imag\n"
                "            outside = np.maximum(outside, (places.real + y - 3).max(axis=-1))\n",
            ),
            (
                "ma_dfrc/physics/region.py",
                "(xs[:, None] + 1j * ys).ravel()",
                "(xs[:, None] + 1j * ys)[xs[:, None] + ys <= 3]",
            ),
            (
                "optim/placement/plane.py",
                "    return complex(\n",
                "    place -= max(min(place.real, 2) + min(place.imag, 2) - 3, 0) * (1 + 1j)\n"
                "    return complex(\n",
            ),
        ],
        """
env = gymnasium.make("CovertDFRCPlane-v0", region_wavelengths=(2, 2), observation="raw", **SMALL)
env.reset(seed=0)
for _ in range(3):
    env.step(np.ones(12))
design, scene = env.unwrapped.design, env.unwrapped.scene
assert 0.2 < design.tx_m.sum(axis=1).max() <= 0.3 + 1e-9
assert not any("region" in name for name in evaluate(scene, design).violations)
corner = [[0, 0], [0.1, 0], [0.2, 0.2]]
assert "tx_region" in beamform(scene, corner, design.rx_m).report.violations
assert solve(scene, "gas").status == "solved"
""",
    ),
    "A response": (
        [
            ("ma_dfrc/physics/response.py", "shortening / (1 + distance)", "shortening / 2"),
            (
                "optim/model/response.py",
                "nearer / (1 + math.sqrt(max(1 - curvature * nearer, 0.0)))",
                "nearer / 2",
            ),
            ("optim/model/response.py", "    if curvature:\n", "    if False:\n"),
        ],
        """
scene = Scenario(wavefront="spherical", target_distance_m=3, **SMALL).sample(0)
solution = solve(scene, "sparse")
x, design = solution.design.tx_m, solution.design
row = np.exp(-2j * np.pi / 0.1 * (x * 0.5 - x**2 / 6))
assert solution.report.feasible
assert np.linalg.norm(row @ design.beams) < 0.2 * np.linalg.norm(design.beams)
""",
    ),
    "Knowledge": (
        [
            (
                "envs/_engine/estimating.py",
                END,
                """
class Quantised(KnownPaths):
    def _allocate(self):
        self.known = self._with_own_rows()

    def estimate(self, first, stop):
        self.known.channels[first:stop] = (self.truth.batch.channels[first:stop] / 4).round() * 4
""",
            ),
            ("envs/rules.py", "import KnownPaths,", "import Quantised as KnownPaths,"),
        ],
        """
env = gymnasium.make("CovertDFRC-v0", observation="raw", **SMALL)
for info, report in steps(env):
    design = env.unwrapped.design
    best = beamform(env.unwrapped.scene, design.tx_m, design.rx_m).report.sum_rate
    assert info["sum_rate"] == pytest.approx(report.sum_rate) and report.sum_rate < 0.99 * best
""",
    ),
    "State": (
        [
            ("envs/state.py", "    step: int\n", "    step: int\n    moves: Real\n"),
            (
                "envs/_engine/estimating.py",
                "step=time,",
                "step=time, moves=self.known.moves[b].copy(),",
            ),
        ],
        """
env = gymnasium.make("CovertDFRC-v0", observation=lambda state: state.moves[0], **SMALL)
env.reset(seed=0)
assert env.step([0.5, 0, -0.25, 0, 0, 0])[0] == pytest.approx([0.5, 0, -0.25])
""",
    ),
    "A new id": (
        [
            (
                "envs/rules.py",
                END,
                """
class FeeRules(Rules):
    fee: float = 1.0

    def reward(self, info, ceiling):
        return super().reward(info, ceiling) - self.fee
""",
            ),
            (
                "ma_dfrc/tasks.py",
                "    DEFAULT,\n",
                '    DEFAULT,\n    Task("Fee", "CovertDFRCFee-v0", rules=("rules:FeeRules",)),\n',
            ),
        ],
        """
assert "CovertDFRCFee-v0" in ENV_IDS
given = dict(fee=3, observation="raw", **SMALL)
for env in (
    gymnasium.make("CovertDFRCFee-v0", **given),
    gymnasium.make_vec("CovertDFRCFee-v0", **given),
    gymnasium.make("CovertDFRCHeld-v0", combine="Fee", **given),
):
    env.reset(seed=0)
    _, reward, _, _, info = env.step(np.zeros(env.action_space.shape))
    assert reward == pytest.approx(info["score"] - 3)
assert env.unwrapped.task.name == "Fee+Held" and env.unwrapped.task.yardstick == "expert"
""",
    ),
    "Add a method": (
        [
            (
                "optim/placement/fixed_arrays.py",
                END,
                """
def wide(scene):
    return _standing_at(scene, 1.5 * Instance.of(scene).region.packed(3), "wide")
""",
            ),
            (
                "optim/methods.py",
                "_SOLVERS = {",
                '_SOLVERS = {"wide": ("placement.fixed_arrays", "wide"),',
            ),
        ],
        """
from ma_dfrc.studies import compare
results = compare(methods=["wide"], scenario=Scenario(**SMALL), scenes=1, jobs=0, progress=False)
(row,) = results.rows()
assert row.feasible and results.solution(row).design.tx_m == pytest.approx([0, 0.075, 0.15])
""",
    ),
    "Add an observation": (
        [
            (
                "envs/observations/__init__.py",
                END,
                """
class Places(Observer):
    def __init__(self, world, n_users, n_paths):
        self.size = world.scenario.n_antennas

    def write(self, world, out, first, stop):
        out[first:stop] = world.known.positions[first:stop, 0] / world.region.width

OBSERVERS["places"] = Places
""",
            )
        ],
        """
single = gymnasium.make("CovertDFRC-v0", observation="places", **SMALL).reset()[0]
batch = gymnasium.make_vec("CovertDFRCPilot-v0", 2, observation="places", **SMALL).reset()[0]
assert single.tolist() == batch[1].tolist() == [0, 0.5, 1]
""",
    ),
    "Add a channel reader": (
        [
            (
                "ma_dfrc/files/paths.py",
                "        if is_workbook(data):\n",
                """        if data.startswith(b"RAYS"):
            from .channels.links import Paths, to_scenes
            user, gain, angle = np.array(data.split()[1:], float).reshape(-1, 3).T
            paths = Paths(gain + 0j, angle)
            return to_scenes([[paths.at(user == k) for k in np.unique(user)]], reading())
        if is_workbook(data):
""",
            )
        ],
        """
from ma_dfrc.files import read_paths
open("a.rays", "w").write("RAYS 1 2e-4 70  0 1e-4 30")
(scene,) = read_paths("a.rays")
assert scene.path_gains.tolist() == [[1e-4], [2e-4]] and scene.path_angles_deg[1] == 70
""",
    ),
}


def test_every_recipe_is_here_and_names_the_files_that_it_edits():
    text = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    sections = dict(re.findall(r"^### (.*)\n((?:(?!##).*\n)*)", text, re.MULTILINE))
    assert sections.keys() == RECIPES.keys()
    for name, (edits, _) in RECIPES.items():
        assert [path for path, _, _ in edits if path not in sections[name]] == [], name


@pytest.mark.parametrize("name", RECIPES)
def test_a_recipe_works(name, tmp_path):
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, tmp_path / layer, symlinks=True)
    edits, check = RECIPES[name]
    for path, old, new in edits:
        text = (tmp_path / path).read_text(encoding="utf-8")
        assert old is END or old in text, (path, old)
        text = f"{text}\n{new}\n" if old is END else text.replace(old, new, 1)
        (tmp_path / path).write_text(text, encoding="utf-8")
    command, plain = [sys.executable, "-c", PRELUDE + check], {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run(command, cwd=tmp_path, env=os.environ | plain, check=True)
