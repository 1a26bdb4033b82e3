"""The proven bound against optima found in other ways, and each step of its proof on its own."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from ma_dfrc import Design, InputError, Scenario, Scene, evaluate
from ma_dfrc.optim import rate_bound, rates, solve
from ma_dfrc.optim.bound.boxes import split_places, split_power, whole_box
from ma_dfrc.optim.bound.budget import Limits
from ma_dfrc.optim.bound.cells import best_placement, cells_of
from ma_dfrc.optim.bound.powers import best_powers
from ma_dfrc.optim.bound.tangent import tangent_bound
from ma_dfrc.physics.response import target_rows, user_channels

pytestmark = pytest.mark.filterwarnings("ignore::ma_dfrc.InputWarning")

ISAC = {"covertness": "none", "radar_hypotheses": "transmitting"}
WORLDS = [
    {},
    {"colluding": True, "covertness": "dep", "epsilon": (0.3, 0.1)},
    {"radar_hypotheses": "transmitting", "epsilon": 0.5, "radar_sinr_db": 15},
    {"target_angles_deg": (70,), "radar_sinr_db": 22, "angle_convention": "physical"},
    {"target_angles_deg": (60, 60.5), "n_antennas": 3, "radar_sinr_db": -5, "n_users": 2},
    {"covertness": "none", "radar_sinr_db": 20},
    ISAC | {"radar_sinr_db": 20},
]


def rows_at(scene, places):
    """b(x) at places in wavelengths, (..., K + W, N), for a power and users' noises of 1."""
    s, tx_m = scene.scenario, np.asarray(places) * scene.scenario.wavelength_m
    users = user_channels(scene, tx_m) * np.sqrt(s.power_w / s.user_noises_w)[:, None]
    wardens = target_rows(s, s.target_angles_deg if s.covertness != "none" else (), tx_m)
    return np.concatenate([users, wardens], axis=-2)


def uplink_rate(rows, powers, prices):
    """In nats, with MMSE receivers. The wardens count as interferers of those powers."""
    everyone, total = np.r_[powers, prices], 0.0
    for k, power in enumerate(powers):
        others = np.delete(rows * np.sqrt(everyone)[:, None], k, axis=0)
        noise = np.eye(rows.shape[1]) + others.conj().T @ others
        total += np.log1p(power * (rows[k] @ np.linalg.solve(noise, rows[k].conj())).real)
    return total


def legal_places(rng, s, count):
    room = s.region_wavelengths - (s.n_antennas - 1) * s.min_spacing_wavelengths
    loose = np.sort(rng.uniform(-0.2, 1.2, (count, s.n_antennas)).clip(0, 1), axis=1)
    return room * loose + s.min_spacing_wavelengths * np.arange(s.n_antennas)


def complex_normal(rng, *shape):
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("spacing", [0.5, 0.3, 1e-4])
def test_one_user_without_targets_has_its_exact_optimum(seed, spacing):
    """log2(1 + the greatest Σ |b(x_n)|²), by dynamic programming on 2,000 points a wavelength."""
    s = Scenario(
        n_users=1,
        n_antennas=4,
        target_angles_deg=(),
        region_wavelengths=5,
        min_spacing_wavelengths=spacing,
    )
    scene, gap = s.sample(seed), int(np.ceil(2000 * spacing))
    gains = best = np.abs(rows_at(scene, np.arange(10_001) / 2000)[0]) ** 2
    for _ in range(3):
        best = gains + np.r_[np.full(gap, -np.inf), np.maximum.accumulate(best)[:-gap]]
    optimum = np.log2(1 + best.max())
    # One cell of spacing and the chords' error are worth under 2% of the gain.
    assert optimum <= rate_bound(scene) <= optimum + np.log2(1.02)


@pytest.mark.parametrize(
    "fields", [{"target_angles_deg": ()}, {"target_angles_deg": (70,)}], ids=str
)
@pytest.mark.parametrize("users", [1, 2])
def test_two_antennas_against_every_pair_of_places(fields, users):
    scene = Scenario(
        n_antennas=2, n_users=users, region_wavelengths=2, radar_sinr_db=0, **fields
    ).sample(1)
    pairs = [p for p in itertools.combinations(np.linspace(0, 0.2, 81), 2) if p[1] - p[0] > 0.04999]
    best, bound = rates(scene, np.array(pairs), np.array(pairs)).max(), rate_bound(scene)
    assert best <= bound <= 1.1 * best


def test_the_default_bound_is_close_and_only_falls_with_effort():
    scenes = [Scenario().sample(seed, split="validation") for seed in range(4)]
    found = np.array([solve(scene, "search").report.score for scene in scenes])
    bounds = np.array([[rate_bound(s, effort=e) for s in scenes] for e in (0.001, 0.03, 1)])
    assert (np.diff([*bounds, found], axis=0) < 0).all()
    assert np.mean(bounds[-1] / found) < 1.02
    assert np.inf > rate_bound(scenes[0], time_limit_s=1e-9) >= bounds[0, 0]


def test_a_design_at_the_edge_of_the_judges_tolerance_is_covered():
    scene = Scene(Scenario(n_antennas=1, target_angles_deg=()), [[1e-6]], [[90]])
    report = evaluate(scene, Design([0], beams=[[np.sqrt(scene.scenario.power_w * (1 + 9e-7))]]))
    assert report.feasible and report.score <= rate_bound(scene) <= report.score * (1 + 1e-5)


def test_further_constraints_leave_the_bound():
    scene = Scenario().sample(0)
    stricter = Scenario(user_sinr_db=3, antenna_power_dbw=9, angle_error_deg=1, colluding=True)
    assert rate_bound(scene.with_scenario(stricter), effort=0.1) == rate_bound(scene, effort=0.1)


def test_hopeless_scenes():
    assert rate_bound(Scenario(radar_sinr_db=40).sample(0)) == 0
    blocked = Scene(Scenario(), [[0], [1e-4]], [[30], [50]], as_written=True)
    assert solve(blocked, "search").report.score <= rate_bound(blocked) < np.log2(1 + 6 * 10**1.5)


@pytest.mark.parametrize(
    "fields",
    [
        {"objective": "min_rate"},
        {"objective": lambda m: m.user_rates.sum()},
        {"user_weights": (1, 2, 3)},
        {"region_wavelengths": (4, 4)},
        {"wavefront": "spherical"},
        {"phase_error_deg": 1},
        {"position_error_wavelengths": 0.01},
        {"path_angle_error_deg": 1},
    ],
    ids=lambda fields: next(iter(fields)),
)
def test_what_is_not_proven_is_refused(fields):
    with pytest.raises(InputError, match=f"^{next(iter(fields))}: the bound"):
        rate_bound(Scenario(**fields).sample(0))


@pytest.mark.parametrize(
    "option", [{"effort": 0}, {"time_limit_s": -1}, {"time_limit_s": "1"}], ids=str
)
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=f"^{next(iter(option))}:"):
        rate_bound(Scenario().sample(0), **option)


@pytest.mark.parametrize("fields", WORLDS, ids=str)
def test_steps_1_and_2_a_feasible_design_is_an_uplink_within_the_budget(fields):
    for seed in range(3):
        scene = Scenario(**fields).sample(seed)
        solution, limits = solve(scene, "search"), Limits.of(scene.scenario)
        assert solution.report.feasible
        rows, users = rows_at(scene, solution.design.tx_m / 0.1), scene.scenario.n_users
        beams = solution.design.beams / np.sqrt(scene.scenario.power_w)
        heard = np.abs(rows @ beams) ** 2
        own, highest = (
            heard[:users].diagonal(),
            1 / (len(beams) * limits.leakage * len(limits.leakage)),
        )
        sinr, served = own / (heard[:users].sum(axis=1) - own + 1), own > 1e-9
        for prices in limits.prices(), highest, 0 * highest:
            costs = (np.abs(beams) ** 2).sum(axis=0) + prices @ heard[users:]
            assert costs.sum() <= limits.budget(prices)
            coupling = np.diag(own * (1 + 1 / (sinr + 1e-300))) - heard[:users]
            powers = np.zeros(users)
            powers[served] = np.linalg.solve(coupling[served][:, served].T, costs[served])
            assert powers.min() >= 0 and powers.sum() == pytest.approx(costs.sum())
            assert uplink_rate(rows, powers, prices) / np.log(2) >= solution.report.score - 1e-9
        assert len(beams) * limits.prices() @ limits.leakage <= 1 + 1e-12


@pytest.mark.parametrize("hypotheses", ["both", "transmitting"])
def test_step_1_has_the_judges_limits_and_its_budget_is_attained(hypotheses):
    """All is sent straight at the one target, with as much for the user as is covert."""
    s = Scenario(n_antennas=2, n_users=1, target_angles_deg=(90,), radar_hypotheses=hypotheses)
    limits = Limits.of(s)
    kappa, nu, rho = limits.leakage[0], limits.noise[0], limits.brightest
    beam, radar = np.sqrt(kappa * (nu + rho) * s.power_w) / 2, rho * s.power_w / 4
    report = evaluate(s.sample(0), Design([0, 1], [0, 1], [[beam]] * 2, np.full((2, 2), radar)))
    assert report.kl == pytest.approx(2 * 0.05**2, rel=1e-4)
    assert report.radar_sinr_db[s.held_hypotheses].min() == pytest.approx(10, abs=1e-4)
    # With the rest of the power in a beam that the warden does not hear, no term of B is less.
    for price in 0.0, 0.5 / kappa:
        cost = 1 - rho / 2 + price * kappa * (nu + rho)
        assert limits.budget(np.array([price])) == pytest.approx(cost)


@pytest.mark.parametrize("seed", range(6))
def test_step_3_any_tangent_lies_above_the_rate_and_the_right_one_touches(seed):
    rng, scene = np.random.default_rng(seed), Scenario(n_antennas=4).sample(seed)
    cells = cells_of(scene, 1e-6)
    box = whole_box(cells, Limits.of(scene.scenario), 3)
    cell = np.sort(rng.choice(20, 4, replace=False)) * cells.gap
    rows, powers = rows_at(scene, cell * 0.5 / cells.gap), box.budget * rng.dirichlet([3] * 3)
    apart = np.array([seed % 2, 0, 0])
    box = box._replace(
        spans=np.stack([cell, cell], axis=1),
        low=powers * (1 - 1e-6) * (1 - apart),
        high=powers,
        apart=apart,
    )
    inverse = np.linalg.inv(rows @ rows.conj().T + np.diag(1 / np.r_[powers, box.prices]))
    touching = (inverse[:, :3] / np.sqrt(inverse.diagonal()[:3])).T.copy()

    def bound(tangent):
        return tangent_bound(cells, box, tangent.copy(), np.empty((4, 2), int), np.empty((3, 3)))

    rate = uplink_rate(rows, powers, box.prices)
    assert apart.any() or bound(touching) == pytest.approx(rate, abs=0.03)
    for size in [0, *np.geomspace(0.01, 1, 30)]:
        assert bound(touching * (1 + size * complex_normal(rng, 3, 5))) >= rate
    assert bound(touching * np.nan) == np.inf


@pytest.mark.parametrize("chord_error", [0.3, 0.03])
@pytest.mark.parametrize("convention", ["paper", "physical"])
def test_step_4_coarse_cells_still_cover_every_place_between_their_edges(chord_error, convention):
    s = Scenario(n_antennas=2, n_paths=2, region_wavelengths=1.7, angle_convention=convention)
    rng, x = np.random.default_rng(0), np.linspace(0, 1.7, 1701)
    for seed in range(12):
        scene = s.sample(seed)
        cells, rows = cells_of(scene, chord_error), rows_at(scene, x)
        spans = whole_box(cells, Limits.of(s), 3).spans
        tangent = complex_normal(rng, 3, 5) / np.abs(rows).max(axis=1) * (rng.random((3, 5)) < 0.5)
        v = (np.abs(tangent.conj() @ rows) ** 2).sum(axis=0)
        best = (v[500:] + np.maximum.accumulate(v)[:-500]).max()
        assert best_placement(cells, tangent, spans, np.empty((2, 2), int)) >= best
        finer = cells_of(scene, 1e-5)
        spans = whole_box(finer, Limits.of(s), 3).spans
        assert best_placement(finer, tangent, spans, np.empty((2, 2), int)) == pytest.approx(
            best, rel=0.01
        )


@pytest.mark.parametrize("seed", range(20))
def test_step_5_the_powers_bound_is_the_lagrange_dual_on_a_dense_grid(seed):
    rng, scene = np.random.default_rng(seed), Scenario(n_users=2).sample(0)
    apart, y = rng.integers(0, 2, 2), 10 ** rng.uniform(-3, 0, 2)
    low, high = rng.uniform(0.01, 0.3, 2) * (1 - apart), rng.uniform(0.55, 1, 2)
    box = whole_box(cells_of(scene, 0.1), Limits.of(scene.scenario), 2)
    box = box._replace(low=low, high=high, apart=apart, alone=1 / y, budget=1.0)

    def phi(p):
        return np.where(apart, np.log1p(p / y), np.log(p + apart) + y / (p + apart))

    grid, bound = np.linspace(low, high, 4001), best_powers(box, y, np.empty((3, 2)))
    spending = np.stack([grid[:, 0], 1 - grid[:, 0]], axis=1)
    assert (
        bound
        >= phi(spending[(low[1] <= spending[:, 1]) & (spending[:, 1] <= high[1])]).sum(1).max()
    )
    dual = minimize_scalar(
        lambda eta: eta + (phi(grid) - eta * grid).max(axis=0).sum(), bounds=(0, 9)
    )
    assert bound == pytest.approx(dual.fun, abs=1e-4)


@pytest.mark.parametrize("spacing", [0.5, 0.37, 0.01])
def test_step_6_the_boxes_cover_every_placement_and_all_powers(spacing):
    s = Scenario(n_antennas=3, region_wavelengths=2, min_spacing_wavelengths=spacing)
    rng, cells = np.random.default_rng(0), cells_of(s.sample(0), 0.05)
    boxes = [whole_box(cells, Limits.of(s), 3)]
    for _ in range(300):
        box, n = boxes.pop(rng.integers(len(boxes))), rng.integers(3)
        if rng.random() < 0.5 and np.ptp(box.spans[n]):
            boxes += split_places(box, n, rng.integers(*box.spans[n]), cells.gap)
        else:
            boxes += split_power(box, n)
    spans, low, high = (np.array([getattr(b, n) for b in boxes]) for n in ("spans", "low", "high"))
    assert (np.diff(spans, axis=1) >= cells.gap).all() and (np.diff(spans, axis=2) >= 0).all()
    # A warden's phase rises evenly along the rail, and so tells the edges' places.
    phases = np.unwrap(np.angle(cells.real[4] + 1j * cells.imag[4]))
    edges = phases / (-2 * np.pi * np.cos(np.radians(105)))
    for places in legal_places(rng, s, 2000):
        cell, p = np.searchsorted(edges, places) - 1, boxes[0].budget * rng.dirichlet([0.3] * 3)
        assert (
            ((spans[..., 0] <= cell) & (cell <= spans[..., 1]) & (low <= p) & (p <= high))
            .all(1)
            .any()
        )
