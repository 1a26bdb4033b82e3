"""`measure` and the report's later figures, against definitions, closed forms and differences."""

import numpy as np
import pytest
import torch
from scipy.optimize import minimize

from ma_dfrc import Design, InputError, Scenario, Scene, evaluate, measure
from ma_dfrc.physics.response import steering_vectors, target_rows

WORLDS = {
    "default": {},
    "colluding": {"colluding": True, "target_angles_deg": (20, 60, 105)},
    "spherical plane": {
        "region_wavelengths": (4, 3),
        "target_elevations_deg": (10, -20),
        "wavefront": "spherical",
        "target_distance_m": (3, 5),
        "reference_gain_db": -60,
        "angle_convention": "physical",
    },
    "no targets": {"target_angles_deg": (), "user_noise_dbw": (-80, -85, -90)},
}
NAMES = (
    *("user_sinr", "user_rates", "secrecy_rates", "radar_sinr", "kl", "dep", "crb_deg2"),
    *("power_w", "antenna_power_w"),
)
worlds = pytest.mark.parametrize("fields", WORLDS.values(), ids=WORLDS)


def arrays(scenario, batch=(), seed=0, rank=2):
    rng, n = np.random.default_rng(seed), scenario.n_antennas
    tx_m, rx_m = 0.3 * rng.random((2, *batch, n, *[2] * scenario.planar))
    signals = rng.standard_normal((*batch, n, 2 * (scenario.n_users + rank))).view(complex)
    return tx_m, rx_m, 0.2 * signals[..., rank:], signals[..., :rank]


def design_of(tx_m, rx_m, beams, radar):
    return Design(tx_m, rx_m, beams, radar @ radar.conj().T)


@worlds
def test_a_batch_of_scenes_in_numpy_and_torch_is_the_judge_on_each(fields):
    scenario = Scenario(**fields)
    scenes = [scenario.sample(0), scenario.replace(n_paths=5).sample(1)]
    tx_m, rx_m, beams, radar = arrays(scenario, (3, 2))
    plain = measure(scenes, tx_m, rx_m[0, 0], beams, radar[0])
    tensors = measure(scenes, torch.tensor(tx_m), rx_m[0, 0], beams, radar[0])
    for name in NAMES:
        assert isinstance(getattr(tensors, name), torch.Tensor)
        np.testing.assert_allclose(getattr(tensors, name).numpy(), getattr(plain, name), rtol=1e-7)
    for i, j in np.ndindex(3, 2):
        report = evaluate(scenes[j], design_of(tx_m[i, j], rx_m[0, 0], beams[i, j], radar[0, j]))
        np.testing.assert_allclose(10 * np.log10(plain.radar_sinr[i, j]), report.radar_sinr_db)
        for name in set(NAMES) - {"user_sinr", "radar_sinr"}:
            np.testing.assert_allclose(getattr(plain, name)[i, j], getattr(report, name), rtol=1e-7)


@worlds
@pytest.mark.parametrize("rank", [1, 3])
def test_gradients_are_the_finite_differences(fields, rank):
    """One radar signal against three colluding wardens gives repeated eigenvalues."""
    scene = Scenario(**fields).sample(2)
    at, along = arrays(scene.scenario, rank=rank), arrays(scene.scenario, seed=1, rank=rank)
    leaves = [torch.tensor(each, requires_grad=True) for each in at]
    tensors = measure(scene, *leaves)
    ahead, behind = (
        measure(scene, *(x + step * d for x, d in zip(at, along, strict=True)))
        for step in (1e-6, -1e-6)
    )
    for name in NAMES:
        if (values := getattr(tensors, name)).numel():
            slopes = torch.autograd.grad(
                values.sum(), leaves, retain_graph=True, materialize_grads=True
            )
            slope = sum(
                np.vdot(g.numpy(force=True), d).real for g, d in zip(slopes, along, strict=True)
            )
            difference = (getattr(ahead, name) - getattr(behind, name)).sum() / 2e-6
            assert slope == pytest.approx(difference, rel=1e-4, abs=1e-12), name


@pytest.mark.parametrize("colluding", [False, True])
def test_silent_single_precision_signals_have_finite_gradients(colluding):
    scene = Scenario(colluding=colluding).sample(0)
    tx_m = torch.linspace(0, 1, 6, requires_grad=True)
    beams = torch.zeros(6, 3, dtype=torch.complex64, requires_grad=True)
    m = measure(scene, tx_m, tx_m, beams)
    sum(getattr(m, name).sum() for name in NAMES if name != "crb_deg2").backward()
    assert tx_m.grad.isfinite().all() and beams.grad.isfinite().all()
    assert m.crb_deg2.isinf().all() and m.dep.tolist() == [1] * len(m.kl)


@pytest.mark.parametrize("name", list(WORLDS)[:3])
def test_the_crb_inverts_the_differenced_echos_fisher_matrix_at_the_worst_phases(name):
    scenario = Scenario(**WORLDS[name])
    tx_m, rx_m, beams, radar = arrays(scenario)
    count, signals = scenario.n_targets, np.hstack([beams, radar])

    def echo(unknowns):
        angles, real, imaginary = unknowns.reshape(3, count)
        gains = (real + 1j * imaginary) * np.sqrt(scenario.echo_gains)
        receive = steering_vectors(scenario, angles, rx_m).T
        return (receive * gains @ target_rows(scenario, angles, tx_m) @ signals).ravel()

    def information(phases):
        truth = np.r_[scenario.target_angles_deg, np.cos(phases), np.sin(phases)]
        slopes = np.array([echo(truth + d) - echo(truth - d) for d in 1e-5 * np.eye(3 * count)])
        return (
            2 * scenario.n_slots / scenario.radar_noise_w * (slopes.conj() @ slopes.T).real / 4e-10
        )

    bound = measure(scenario.sample(0), tx_m, rx_m, beams, radar).crb_deg2
    for w in range(count):
        worst = minimize(
            lambda phases, w=w: -np.linalg.inv(information(phases))[w, w] / bound[w],
            np.arange(count),
            method="Powell",
        )
        assert -worst.fun == pytest.approx(1, rel=1e-3)


def test_sliding_the_receive_array_leaves_the_crb_of_close_targets():
    scene = Scenario(target_angles_deg=(85, 95)).sample(0)
    tx_m, _, beams, radar = arrays(scene.scenario)
    slid = 0.05 * np.arange(6) + np.array([[0], [0.15], [0.4]])
    bounds = measure(scene, tx_m, slid, beams, radar).crb_deg2
    np.testing.assert_allclose(bounds, bounds[[0, 0, 0]], rtol=1e-8)


def test_the_crb_of_a_matched_beam_is_that_of_the_receive_array():
    """1 / (2 M SNR (2π sin φ)² Σ (r − mean r)²) in rad², for the SNR at one antenna."""
    scenario, places = Scenario(target_angles_deg=60), np.array([0, 0.5, 1, 4, 9, 14])
    radar = np.exp(2j * np.pi * places * 0.5)[:, None]
    snr = 36 * scenario.echo_gains / scenario.radar_noise_w
    expected = 1 / (2 * 32 * snr * (2 * np.pi) ** 2 * 0.75 * 6 * places.var())
    m = measure(scenario.sample(0), places / 10, places / 10, np.zeros((6, 3)), radar)
    assert m.crb_deg2 == pytest.approx(expected * np.degrees(1) ** 2)


@pytest.mark.parametrize(
    ("fields", "infinite"),
    [
        ({"target_angles_deg": (180, 60)}, [True, False]),
        ({"target_angles_deg": (60, 60)}, [True, True]),
        ({"n_antennas": 1}, [True, True]),
    ],
    ids=str,
)
def test_an_angle_that_the_echo_hides_has_no_bound(fields, infinite):
    scenario = Scenario(**fields)
    bound = measure(scenario.sample(0), *arrays(scenario)).crb_deg2
    assert np.isinf(bound).tolist() == infinite


def test_secrecy_rates_follow_their_definition():
    scene = Scenario(target_distance_m=(100, 30)).sample(3)
    tx_m, rx_m, beams, radar = arrays(scene.scenario)
    report, expected = evaluate(scene, design_of(tx_m, rx_m, 5 * beams, 0.2 * radar)), []
    for k, rate in enumerate(report.user_rates):
        overheard = []
        for angle, distance in (20, 100), (105, 30):
            row = np.exp(-20j * np.pi * tx_m * np.cos(np.radians(angle)))
            powers = 1e-3 * distance**-2.6 * np.abs(row @ np.hstack([5 * beams, 0.2 * radar])) ** 2
            overheard.append(np.log2(1 + powers[k] / (powers.sum() - powers[k] + 1e-8)))
        expected.append(max(rate - max(overheard), 0))
    assert min(expected) == 0 < max(expected)
    np.testing.assert_allclose(report.secrecy_rates, expected)


def test_colluding_wardens_pool_what_they_overhear():
    """log2(1 + g^H Q^-1 g), for the beam g at the wardens and the covariance Q of all else."""
    scene = Scenario(colluding=True, target_angles_deg=(81, 99)).sample(3)
    tx_m, rx_m, beams, radar = arrays(scene.scenario)
    rows = np.exp(-20j * np.pi * np.cos(np.radians([[81], [99]])) * tx_m)
    heard, expected = np.sqrt(1e-3 * 100**-2.6 / 1e-8) * rows @ np.hstack([beams, radar]), []
    for k, g in enumerate(heard.T[:3]):
        rest = np.delete(heard, k, axis=1)
        expected.append(
            np.log2(1 + np.vdot(g, np.linalg.solve(np.eye(2) + rest @ rest.conj().T, g)).real)
        )
    pooled = measure(scene, tx_m, rx_m, beams, radar)
    np.testing.assert_allclose(pooled.eavesdropper_rates[:, 0], expected)
    np.testing.assert_allclose(pooled.secrecy_rates, (pooled.user_rates - expected).clip(min=0))


@pytest.mark.parametrize("error", [{"path_angle_error_deg": 1}, {"phase_error_deg": 20}], ids=str)
def test_secrecy_under_random_errors_is_a_mean_over_the_rates_draws(error):
    """With wardens too far to hear, it is the rate itself."""
    for distance, share in (1e7, pytest.approx(1)), (100, pytest.approx(0.5, abs=0.499)):
        scene = Scenario(target_distance_m=distance, **error).sample(3)
        tx_m, rx_m, beams, radar = arrays(scene.scenario)
        report = evaluate(scene, design_of(tx_m, rx_m, 5 * beams, 0.2 * radar))
        assert report.secrecy_rates.sum() / report.sum_rate == share


@pytest.mark.parametrize(
    ("field", "unknown"),
    [
        ("angle_error_deg", {"secrecy_rates", "crb_deg2"}),
        ("position_error_wavelengths", {"crb_deg2", "rx_sidelobe_db"}),
        ("phase_error_deg", {"crb_deg2"}),
        ("path_angle_error_deg", set()),
    ],
)
def test_no_figure_of_perfect_hardware_stands_in_under_errors(field, unknown):
    scene = Scenario(**{field: 0.1}).sample(0)
    report = evaluate(scene, design_of(*arrays(scene.scenario)))
    names = "secrecy_rates", "crb_deg2", "rx_sidelobe_db"
    assert {name for name in names if np.isnan(getattr(report, name)).any()} == unknown


@worlds
@pytest.mark.parametrize("count", [2, 4])
def test_torch_func_agrees_with_a_batch_axis(fields, count):
    scene = Scenario(**fields).sample(0)
    tx_m, rx_m, beams, radar = map(torch.tensor, arrays(scene.scenario, (count,)))
    for name in NAMES:

        def of_beams(b, name=name):
            return getattr(measure(scene, tx_m[0], rx_m[0], b, radar[0]), name)

        leaf = beams.clone().requires_grad_()
        if (batch := of_beams(leaf)).numel():
            torch.testing.assert_close(torch.func.vmap(of_beams)(beams), batch)
            slopes = torch.func.vmap(torch.func.grad(lambda b, f=of_beams: f(b).sum()))(beams)
            torch.testing.assert_close(slopes, torch.autograd.grad(batch.sum(), leaf)[0])


GRID = 0.05 * np.array(list(np.ndindex(4, 4)))


@pytest.mark.parametrize(
    ("fields", "rx_m", "level_db"),
    [
        ({"n_antennas": 6}, 0.05 * np.arange(6), -12.43),  # the uniform array's first sidelobe
        ({"n_antennas": 6}, 0.1 * np.arange(6), 0.0),  # a grating lobe
        ({"n_antennas": 1}, [0.3], -np.inf),
        ({"n_antennas": 16, "region_wavelengths": (2, 2)}, GRID, -11.30),
    ],
)
def test_sidelobes_of_uniform_arrays(fields, rx_m, level_db):
    scene = Scenario(target_angles_deg=(80, 100), **fields).sample(0)
    report = evaluate(scene, Design(rx_m, rx_m, np.zeros((len(rx_m), 3))))
    assert report.rx_sidelobe_db == pytest.approx(level_db, abs=0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"beams": np.ones((3, 6))}, r"beams: expected shape \(..., 6, 3\)"),
        ({"beams": None}, "beams: missing"),
        ({"rx_m": None}, "rx_m: missing"),
        ({"tx_m": "far"}, "tx_m: expected a rectangular"),
        ({"tx_m": torch.ones(6) * 1j}, "tx_m: expected real"),
        (
            {"tx_m": np.ones((2, 6)), "rx_m": np.ones((5, 6))},
            r"broadcast.*tx_m \(2,\), rx_m \(5,\)",
        ),
        ({"radar_signals": np.ones(6)}, r"radar_signals: expected shape \(..., 6, R\)"),
        ({"scene": Scenario(phase_error_deg=1).sample(0)}, "phase_error_deg: .*evaluate"),
        ({"scene": Scenario()}, "draw one"),
        ({"tx_m": torch.zeros(6).expand(10**6, 10**6, 6).numpy()}, "GB of memory"),
        ({"radar_signals": np.broadcast_to(0.0, (6, 10**11))}, "radar_signals: .* GB of memory"),
    ],
)
def test_bad_arguments_are_named(change, message):
    good = {"scene": Scenario().sample(0), "tx_m": np.ones(6), "rx_m": np.ones(6)}
    with pytest.raises(InputError, match=message):
        measure(**good | {"beams": np.ones((6, 3))} | change)


def test_a_design_without_targets_needs_only_positions_and_beams():
    scene = Scene(Scenario(n_antennas=1, target_angles_deg=()), [[1e-4]], [[60]])
    assert evaluate(scene, Design([0.3], beams=[[3**0.5]])).score == pytest.approx(2)
    assert measure(scene, [0.3], beams=[[3**0.5]]).user_rates == pytest.approx([2])
    with pytest.raises(InputError, match="rx_m: missing"):
        evaluate(Scenario(n_antennas=1, n_users=1).sample(0), Design([0.3], beams=[[1]]))
    with pytest.raises(InputError, match="beams: missing"):
        Design([0.3], [[1]])
