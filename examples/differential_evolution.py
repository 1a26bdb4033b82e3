"""Put your own optimizer on `rates`: here SciPy's differential evolution places both arrays."""

import numpy as np
from scipy.optimize import differential_evolution

from ma_dfrc import Scenario
from ma_dfrc.optim import beamform, rates, solve

scenario = Scenario()
scene, n = scenario.sample(seed=7, split="test"), scenario.n_antennas
packed = scenario.min_spacing_m * np.arange(n)


def positions(slack):
    """Sorted slack on top of a packed array is always legal. (2N, B) gives two of (B, N)."""
    return np.sort(slack.T.reshape(-1, 2, n)).swapaxes(0, 1) + packed


best = differential_evolution(
    lambda slack: -rates(scene, *positions(slack)),
    bounds=[(0, scenario.region_m - packed[-1])] * 2 * n,
    vectorized=True,
    updating="deferred",
    popsize=4,
    recombination=0.2,
    maxiter=200,
    tol=0,
    polish=False,
    rng=0,
)
solution = beamform(scene, *positions(best.x)[:, 0])
print(f"differential evolution  {solution.report.covert_rate:.2f} bit/s/Hz")
print(f"search                  {solve(scene, 'search').report.covert_rate:.2f} bit/s/Hz")
