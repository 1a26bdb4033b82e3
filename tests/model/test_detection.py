"""The distribution behind Theorem 2, the DEP and the leakage limits."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import gammainc
from scipy.stats import gamma

from ma_dfrc.physics.covertness import detection_error, kl_divergence, leakage_limit
from ma_dfrc.physics.gamma_sum import gamma_sum_cdf

leakages = st.lists(st.floats(-8, 4).map(lambda e: 10**e) | st.just(0.0), min_size=1, max_size=5)
slots = st.sampled_from([1, 2, 32, 1000, 1_000_000])


@pytest.mark.parametrize(
    ("degrees", "x", "probability"),
    [
        ((2, 2, 2), 2, 0.00643),
        ((2, 2, 2), 20, 0.60021),
        ((2, 2, 2), 60, 0.98390),
        ((6, 4, 2), 10, 0.00270),
        ((6, 4, 2), 50, 0.56475),
        ((6, 4, 2), 120, 0.99123),
    ],
)
def test_published_values(degrees, x, probability):
    """P(6 X1 + 3 X2 + X3 ≤ x) for chi-square X (Davies 1980). χ²(n) is twice a Gamma(n/2)."""
    cdf = gamma_sum_cdf(x, [12, 6, 2], np.array(degrees) / 2)
    assert cdf == pytest.approx(probability, abs=1e-4)


@pytest.mark.parametrize("shape", [1, 32, 1000, 1_000_000])
@pytest.mark.parametrize("weights", [[1, 1, 1], [1, 1 + 1e-13], [1, 0, 0], [0, 1, 1], [1, 1e-200]])
def test_equal_and_zero_weights_give_a_gamma_distribution(weights, shape):
    total = shape * round(sum(weights))
    x = gamma.ppf([1e-6, 0.01, 0.5, 0.99, 1 - 1e-6], total)
    cdf = gamma_sum_cdf(x, np.tile(weights, (len(x), 1)), shape)
    np.testing.assert_allclose(cdf, gammainc(total, x), atol=1e-8)


@pytest.mark.parametrize("shape", [1, 4, 32])
@pytest.mark.parametrize("weight", [0.999, 0.3, 1e-3])
@pytest.mark.parametrize("share_of_mean", [0.6, 1.0, 1.5])
def test_two_weights_match_a_numerical_convolution(shape, weight, share_of_mean):
    x = share_of_mean * shape * (1 + weight)
    end = min(x / weight, gamma.isf(1e-14, shape))
    expected, _ = quad(lambda g: gamma.pdf(g, shape) * gammainc(shape, x - weight * g), 0, end)
    assert gamma_sum_cdf(x, [1, weight], shape) == pytest.approx(expected, abs=1e-8)


def test_ends_of_the_distribution():
    weights = [[1, 2], [1, 2], [1, 2], [0, 0], [0, 0]]
    cdf = gamma_sum_cdf([-1, 0, 1e9, 0, -1], weights, 32)
    np.testing.assert_allclose(cdf, [0, 0, 1, 1, 0], atol=1e-9)


@pytest.mark.parametrize("eigenvalues", [1, 3])
def test_no_leakage_leaves_the_warden_guessing_and_a_flood_gives_it_away(eigenvalues):
    assert detection_error(np.zeros(eigenvalues), 32) == 1
    assert kl_divergence(np.zeros(eigenvalues), 32) == 0
    assert detection_error(np.full(eigenvalues, 1e12), 32) == pytest.approx(0, abs=1e-9)


@given(st.floats(-8, 4).map(lambda e: 10**e), slots, st.integers(2, 4))
def test_equal_eigenvalues_act_as_one_warden_with_more_slots(mu, n_slots, count):
    alone = detection_error(np.array([mu]), n_slots * count)
    assert detection_error(np.full(count, mu), n_slots) == pytest.approx(alone, abs=1e-7)


@given(leakages, slots)
def test_dep_lies_between_the_bounds_of_pinsker_and_bhattacharyya(mu, n_slots):
    mu = np.array(mu)
    dep = detection_error(mu, n_slots)
    assert dep >= 1 - np.sqrt(kl_divergence(mu, n_slots) / 2) - 1e-7
    assert dep <= np.exp(n_slots * np.sum(np.log1p(mu) / 2 - np.log1p(mu / 2))) + 1e-7


@given(leakages, slots, st.floats(1.01, 10))
def test_more_leakage_never_helps(mu, n_slots, factor):
    less = np.array(mu)
    more = np.r_[less[0] * factor, less[1:]]
    assert kl_divergence(more, n_slots) >= kl_divergence(less, n_slots)
    assert detection_error(more, n_slots) <= detection_error(less, n_slots) + 1e-7


@pytest.mark.parametrize("mu", [1e-12, 1e-7, 9.9e-5, 1.01e-4, 0.02, 1e6])
def test_kl_divergence_keeps_its_digits(mu):
    with localcontext(prec=60):
        exact = (1 + Decimal(mu)).ln() - Decimal(mu) / (1 + Decimal(mu))
    assert kl_divergence(np.array([mu]), 1) == pytest.approx(float(exact), rel=1e-10, abs=0)


def test_default_leakage_limits():
    kl_limit = leakage_limit(0.05, 32, "kl")
    assert kl_limit == pytest.approx(0.017888, abs=1e-6)
    assert detection_error(np.array([kl_limit]), 32) == pytest.approx(0.96011, abs=1e-5)
    assert leakage_limit(0.05, 32, "dep") == pytest.approx(0.022477, abs=1e-6)


@given(st.floats(1e-4, 0.99), slots)
def test_leakage_limits_are_tight(epsilon, n_slots):
    by_kl, by_dep = (np.array([leakage_limit(epsilon, n_slots, mode)]) for mode in ("kl", "dep"))
    assert kl_divergence(by_kl, n_slots) == pytest.approx(2 * epsilon**2, rel=1e-8)
    assert 1 - detection_error(by_dep, n_slots) == pytest.approx(epsilon, rel=1e-6)
    assert by_kl < by_dep
