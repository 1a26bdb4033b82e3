"""No design beats the proven bound, on random combinations of fields."""

import pytest
from draws import changed, draw_scene, pick, seeds

from ma_dfrc.optim import rate_bound, solve

pytestmark = pytest.mark.filterwarnings("ignore::ma_dfrc.InputWarning")


@seeds(200)
def test_no_design_is_above_the_bound(seed):
    rng, scene = draw_scene("bound", seed, errors=0)
    covered = {"objective": "sum_rate", "user_weights": 1, "wavefront": "plane"}
    rail = pick(rng, [4, 7.3]) if scene.scenario.planar else scene.scenario.region_wavelengths
    scenario = changed(scene, **covered).scenario.replace(region_wavelengths=rail)
    scene = scenario.sample(seed, split="validation")
    bound = rate_bound(scene, effort=pick(rng, [0.01, 0.2, 0.2, 1]))
    for method in ("search", pick(rng, ["fpa", "sparse", "gas"])):
        assert solve(scene, method).report.score <= bound, method
