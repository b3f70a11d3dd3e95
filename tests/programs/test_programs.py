import numpy as np
import pytest
import sympy
from support import HORN, planted

import polycp
from polycp import Ideal, InputError, MomentSequence, QuadraticModule

x, y = sympy.symbols("x y")


def written(text):
    """A matrix of moments as the paper prints it: 00-10 stands for z_00 − z_10."""

    def entry(word):
        first, *rest = (sympy.Symbol(f"z_{digits}") for digits in word.split("-"))
        return first - sum(rest)

    return sympy.Matrix([list(map(entry, row.split())) for row in text.split(";")])


SECTION_2_2 = [
    written(
        "00 10 01 20 11 02; 10 20 11 30 21 12; 01 11 02 21 12 03;"
        "20 30 21 40 31 22; 11 21 12 31 22 13; 02 12 03 22 13 04"
    ),
    written("10 20 11; 20 30 21; 11 21 12"),
    written("01 11 02; 11 21 12; 02 12 03"),
    written("00-10-01 10-20-11 01-11-02; 10-20-11 20-30-21 11-21-12; 01-11-02 11-21-12 02-12-03"),
    written("00-20-02 10-30-12 01-21-03; 10-30-12 20-40-22 11-31-13; 01-21-03 11-31-13 02-22-04"),
]


def test_the_five_matrices_of_section_2_2():
    module = QuadraticModule([x, y, 1 - x - y, 1 - x**2 - y**2], variables=[x, y])
    assert list(module.truncate(2).matrices()) == SECTION_2_2
    assert list(polycp.cp_program(np.eye(3), 2).truncations[0].matrices()) == SECTION_2_2


@pytest.mark.parametrize(
    ("n", "k", "sizes"),
    [
        (2, 2, (15, 5, 6, 3)),
        (2, 3, (28, 7, 10, 4)),
        (2, 4, (45, 9, 15, 5)),
        (3, 2, (35, 15, 10, 6)),
        (3, 3, (84, 28, 20, 10)),
        (3, 4, (165, 45, 35, 15)),
        (4, 2, (70, 35, 15, 10)),
        (4, 3, (210, 84, 35, 20)),
        (4, 4, (495, 165, 70, 35)),
        (5, 2, (126, 70, 21, 15)),
        (5, 3, (462, 210, 56, 35)),
        (5, 4, (1287, 495, 126, 70)),
    ],
)
def test_table_1(n, k, sizes):
    old, new = (polycp.cp_program(planted(n, 2, n, 0), k, m).truncations[0] for m in ("traditional", "moment"))
    assert (old.moment_count, new.moment_count, old.matrix_sizes[0], new.matrix_sizes[0]) == sizes


def test_moments_of_a_point_give_matrices_of_rank_one():
    z = MomentSequence([x], 2, [3**e for e in range(5)])
    powers = sympy.Matrix([1, 3, 9])
    assert z.moment_matrix() == powers * powers.T
    assert z.localizing_matrix(1 - x) == -2 * powers[:2, :] * powers[:2, :].T


def test_sums_of_cones_and_truncations():
    module, ideal = QuadraticModule([x, 1 - x]), Ideal([y**3 - y])
    cone = module + ideal
    assert (cone.generators, cone.equations, cone.variables) == ((x, 1 - x), (y**3 - y,), (x, y))
    assert (module.truncate(2) + ideal.truncate(2)).matrix_sizes == (6, 3, 3)
    with pytest.raises(InputError, match="use one order"):
        module.truncate(1) + ideal.truncate(2)


def test_the_tight_cone_has_the_papers_multipliers():
    cone = polycp.copositive_program(HORN, 2).truncations[0].cone
    p, rest = polycp.dehomogenize(HORN), cone.variables
    radial = sum(u * p.diff(u) for u in rest)
    g, multipliers = [*rest, 1 - sum(rest)], [p.diff(u) - radial for u in rest] + [-radial]
    assert list(cone.generators) == list(map(sympy.expand, g + multipliers))
    assert list(cone.equations) == [sympy.expand(a * b) for a, b in zip(g, multipliers, strict=True)]


def test_a_generator_may_hold_only_the_variables():
    with pytest.raises(InputError, match="holds y"):
        QuadraticModule([x - y], variables=[x])
