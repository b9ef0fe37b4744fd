"""The estimates against published values, which the estimator is never given."""

import pytest

from netspread.percolation import critical_point

pytestmark = pytest.mark.validation

# β, ν⊥ and ν∥ in 1, 2 and 3 dimensions of space.
EXPONENTS = {1: (0.276486, 1.096854, 1.733847), 2: (0.584, 0.734, 1.295), 3: (0.81, 0.581, 1.105)}


def exponents(found, dimension):
    return zip((found.beta, found.nu_perp, found.nu_par), EXPONENTS[dimension], strict=True)


def test_bond_percolation_in_one_dimension():
    found = critical_point("bond", t_max=1024, runs=200_000, seed=1)
    assert abs(found.p_c.value - 0.6447) < min(0.001, 3 * found.p_c.stderr)
    assert abs(found.delta.value - 0.1595) < min(0.01, 3 * found.delta.stderr)
    for estimate, known in exponents(found, 1):
        assert abs(estimate.value - known) < min(0.1 * known, 3 * estimate.stderr)


@pytest.mark.parametrize(
    ("kind", "dimension", "options", "p_c"),
    [
        ("site", 1, {}, 0.705485),
        ("bond", 2, {"runs": 100_000}, 0.287338),
        ("bond", 3, {"runs": 200_000}, 0.132374),
        ("contact", 1, {"t_max": 64, "runs": 10_000}, 2 * 1.6489),
        ("contact", 2, {"t_max": 64, "runs": 50_000}, 4 * 0.4122),
    ],
)
def test_errors_cover_the_published_values(kind, dimension, options, p_c):
    found = critical_point(kind, dimension=dimension, seed=1, **options)
    assert abs(found.p_c.value - p_c) < 3 * found.p_c.stderr < 0.05 * p_c
    for estimate, known in exponents(found, dimension):
        assert abs(estimate.value - known) < 3 * estimate.stderr
        assert estimate.stderr < known / 2
