"""The pieces of scripts, against values from the literature or from construction."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_proved, circulant
from sympy import Rational

import polycp

s, t, x, y, z = sympy.symbols("s t x y z")


def test_the_pentagons_levels():
    """De Klerk and Pasechnik (2002)."""
    matrix = t * circulant([1, 1, 0, 0, 1]) - sympy.ones(5)
    assert polycp.minimize(t, [polycp.Parrilo(matrix, 0)]).value == pytest.approx(5**0.5, 1e-6)
    assert polycp.minimize(t, [polycp.Polya(matrix, 0)]).status == "infeasible"
    assert polycp.minimize(t, [polycp.Polya(matrix, 3)]).exact_value == Rational(5, 2)
    with pytest.raises(polycp.InputError, match="level"):
        polycp.Polya(matrix, -1)


def test_a_long_cycle_as_a_program():
    joined = circulant([int(k in (0, 1, 40)) for k in range(41)])
    assert polycp.minimize(t, [polycp.Copositive(t * joined - sympy.ones(41))]).exact_value == 20


def test_a_repeated_eigenvalue_is_exact():
    least = polycp.minimize(t, [polycp.PSD(t * sympy.eye(7) + circulant([0, 1, 0, 0, 0, 0, 1]))]).exact_value
    assert abs(sympy.N(least - 2 * sympy.cos(sympy.pi / 7), 40, chop=True)) < 1e-35


def test_a_matrix_of_polynomials():
    matrix = sympy.Matrix([[1, x], [x, 1]])
    assert_proved(polycp.check_nonnegative(matrix, [x**2 <= 1]))
    assert abs(assert_proved(polycp.check_nonnegative(matrix, [x >= 0]), False).point[0]) > 1
    half = polycp.QuadraticModule([1 - 4 * x**2])
    assert polycp.maximize(t, [half.contains(matrix - t * sympy.eye(2))]).value == pytest.approx(0.5, abs=1e-6)
    with pytest.raises(polycp.InputError, match="symmetric"):
        half.contains(sympy.Matrix([[1, x], [0, 1]]))


def test_a_graph_is_its_adjacency_matrix():
    networkx = pytest.importorskip("networkx")
    graph = networkx.Graph([("p", "q", {"weight": -2}), ("p", "p"), ("q", "q", {"weight": 3})])
    assert polycp.check_copositive(graph).tensor.to_array().tolist() == [[1, -2], [-2, 3]]


def test_conditions_for_a_form():
    assert polycp.copositive_conditions(x**3 + y**3 + z**3 + t * x * y * z, [x, y, z]) == (t >= -3)
    band = polycp.copositive_conditions(2 * x**3 + y**3 + (1 - t**2) * x**2 * y, [x, y])
    assert band.as_set() == sympy.Interval(-2, 2)


@settings(max_examples=15)
@given(st.sampled_from([(3, 2), (4, 2), (7, 2), (2, 4), (3, 3)]), st.integers(0, 10**6))
def test_a_scan_agrees_with_the_exact_deciders(shape, seed):
    """Small whole numbers put many of the points on the boundary."""
    (n, d), rng = shape, np.random.default_rng(seed)
    labels = list(sympy.utilities.iterables.combinations_with_replacement(range(n), d))
    entries = [1 if len(set(a)) == 1 else [s, t, s * t, 1, 0][rng.integers(5)] for a in labels]
    family = polycp.SymmetricTensor.from_htms(entries, n=n, d=d)
    grid = [-1.5, -1, -0.5, 0, 0.1]
    scan = polycp.scan_copositive(family, {s: np.array(grid)[:, None], t: grid})
    exact = [[family.subs({s: Rational(str(u)), t: Rational(str(v))}) for v in grid] for u in grid]
    assert scan.tolist() == [[polycp.check_copositive(tensor).answer for tensor in row] for row in exact]


def test_a_scan_sees_what_floats_cannot():
    values = [Fraction(-1), Fraction(-1) - Fraction(1, 10**30)]
    assert polycp.scan_copositive([[1, t], [t, 1]], {t: values}).tolist() == [True, False]
    assert polycp.scan_copositive([[t, -2 * t], [-2 * t, t]], {t: [1e-200, 0, 1e200]}).tolist() == [False, True, False]
    for values, word in (({s: [1]}, "no values"), ({t: [np.nan]}, "finite"), ({t: ["1"]}, "finite")):
        with pytest.raises(polycp.InputError, match=word):
            polycp.scan_copositive([[1, t], [t, 1]], values)


def test_pictures_mark_the_points():
    pytest.importorskip("matplotlib")
    axes = polycp.plot(polycp.minimize((x - 1) ** 2 + (y + 2) ** 2)).axes[0]
    assert axes.collections[-1].get_offsets().tolist() == [[1, -2]] and axes.get_xlabel() == "x"
    scan = polycp.scan_copositive([[1, t], [t, 1]], {t: [-2, -1, 0]})
    assert [len(points.get_offsets()) for points in polycp.plot(scan).axes[0].collections] == [2, 1]
