import numpy as np

from models.language.resolve import read_system


def test_a_large_graph_gives_the_same_numbers_by_tiers_as_compiled():
    names = [f"x{row}" for row in range(16)]
    terms = "{k}*{x}^2/(1 + {y}^1.5) - exp(-{x}*{y}) + max({x}, {k})^{y} + sqrt({x})*heav({y} - 1)"
    lines = [
        f"{x}' = "
        + " + ".join(terms.format(x=x, y=y, k=row + 0.1 * at) for at, y in enumerate(names))
        for row, x in enumerate(names)
    ]
    function = read_system("\n".join(lines)).change_jacobian
    states = np.random.default_rng(0).uniform(0.1, 2, (16, 300))
    few = function((7,), np.zeros(1), states[:, :7], [])
    assert "unstacked" not in vars(function)
    np.testing.assert_array_equal(few, function((300,), np.zeros(1), states, [])[:, :7])
