import itertools
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import sympy
from hypothesis import given
from hypothesis import strategies as st
from support import HORN, labels, paper, tensors

import polycp
from polycp import InputError, SymmetricTensor

x, y, z, t = sympy.symbols("x y z t")


def test_example_3_3():
    tensor = SymmetricTensor.from_htms([3, 3, 1, 2, -1, 0, 2, 2, 3, 3], n=3, d=3)
    assert polycp.dehomogenize_moments(tensor) == (35, 11, 14, 7, 4, 6, 3, 3, 2, 2)


@pytest.mark.parametrize(
    ("name", "moments"),
    [
        ("5.1A", (54, 15, 13, 7, 6, 6, 4, 1, 2, 5, 0, 1, 3, 1, 1)),
        ("5.1B", (31, 3, 4, 7, 8, 2, 1, 0, 0, 2, 1, 0, 2, 2, 3)),
        ("5.1C", (67, 11, 10, 14, 13, 1, 1, 2, 3, 1, 3, 2, 3, 3, 1)),
    ],
)
def test_example_5_1_moments(name, moments):
    assert polycp.dehomogenize_moments(paper(name)) == moments


def test_horn_form_dehomogenized():
    horn = SymmetricTensor.from_array(HORN)
    x1, x2, x3, x4, _ = horn.variables
    printed = 1 - 4 * x1 - 4 * x4 + 4 * x1**2 + 4 * x1 * x3 + 8 * x1 * x4 - 4 * x2 * x3 + 4 * x2 * x4 + 4 * x4**2
    assert polycp.dehomogenize(horn.form, horn.variables) == printed


@given(st.data())
def test_dehomogenization_keeps_the_pairing(data):
    f = data.draw(tensors(n=(2, 4)))
    moments = data.draw(tensors(n=(f.n, f.n), d=(f.d, f.d)))
    rest = f.variables[:-1]
    graded = [sympy.Mul(*(rest[i] for i in a)) for e in range(f.d + 1) for a in labels(f.n - 1, e)]
    polynomial = sympy.Poly(polycp.dehomogenize(f), *rest)
    pairs = zip(graded, polycp.dehomogenize_moments(moments), strict=True)
    assert sum(polynomial.coeff_monomial(m) * value for m, value in pairs) == f.inner(moments)


@given(tensors())
def test_round_trips(tensor):
    assert SymmetricTensor.from_array(tensor.to_array()) == tensor
    assert SymmetricTensor.from_form(tensor.form, tensor.variables, d=tensor.d) == tensor
    assert polycp.homogenize(polycp.dehomogenize(tensor), tensor.variables, tensor.d) == tensor.form
    assert pickle.loads(pickle.dumps(tensor)) == tensor


@given(tensors())
def test_form_and_norm_run_over_all_positions(tensor):
    positions = list(itertools.product(range(tensor.n), repeat=tensor.d))
    assert tensor.form == sum(tensor[a] * sympy.Mul(*(tensor.variables[i] for i in a)) for a in positions)
    assert tensor.norm() ** 2 == sum(tensor[a] ** 2 for a in positions)


ROWS = [[2, -1], [-1, 3]]


@pytest.mark.parametrize(
    "data",
    [
        ROWS,
        np.array(ROWS),
        np.array(ROWS, dtype=np.float32),
        scipy.sparse.csr_matrix(ROWS),
        sympy.Matrix(ROWS),
        sympy.Array(ROWS),
        2 * x**2 - 2 * x * y + 3 * y**2,
        sympy.Poly(2 * x**2 - 2 * x * y + 3 * y**2, x, y),
    ],
)
def test_whatever_stands_for_a_tensor(data):
    assert polycp.check_copositive(data).tensor.htms == (2, -1, 3)


def test_atoms():
    assert SymmetricTensor.from_atoms([2, 1], [[1, 2], [0, 3]], d=2).htms == (2, 4, 17)
    conjugates = SymmetricTensor.from_atoms([1, 1], [[1, 2 + sympy.sqrt(2)], [1, 2 - sympy.sqrt(2)]], d=2)
    assert conjugates.htms == (2, 4, 12) and not conjugates.rounded


def test_storage_is_by_distinct_entries():
    tensor = SymmetricTensor.from_form((x + 2 * y) ** 60)
    assert len(tensor.htms) == 61 and tensor[(0,) * 57 + (1,) * 3] == 8
    with pytest.raises(InputError, match="use .htms"):
        tensor.to_array()


def test_variables_are_the_users_own_and_sorted_naturally():
    x2, x10 = sympy.symbols("x2 x10", positive=True)
    assert SymmetricTensor.from_form(x10**2 + x2 * x10).variables == (x2, x10)


def test_symbols_and_unknowns():
    tensor = SymmetricTensor.from_array([[t, None], [None, 1]])
    assert tensor.htms == (t, None, 1)
    assert SymmetricTensor.from_form(t * x * y + y**2, [x, y]).subs(t, 4).htms == (0, 2, 1)
    assert (SymmetricTensor.from_array(ROWS) * t - [[1, 0], [0, 1]]).htms == (2 * t - 1, -t, 3 * t - 1)


@pytest.mark.parametrize(
    ("value", "entry", "rounded"),
    [
        (Fraction(1, 3), sympy.Rational(1, 3), False),
        (10**40 + 1, 10**40 + 1, False),
        (0.1, sympy.Rational(1, 10), True),
        (np.float32(0.1), sympy.Rational(1, 10), True),
        (Decimal("1.25"), sympy.Rational(5, 4), True),
        (sympy.cos(sympy.pi / 5), sympy.cos(sympy.pi / 5), False),
        (sympy.pi, sympy.Rational("3.141592653589793"), True),
    ],
)
def test_exact_and_rounded_data(value, entry, rounded):
    tensor = SymmetricTensor.from_array([[value]])
    assert (tensor[0, 0], tensor.rounded) == (entry, rounded)


def test_asymmetry_by_rounding_is_accepted():
    assert SymmetricTensor.from_array([[1.0, 0.1 + 0.2], [0.3, 1.0]])[1, 0] == sympy.Rational(str(0.1 + 0.2))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SymmetricTensor.from_array([[1, 2], [3, 1]]), r"entry \[0, 1\] is 2 but entry \[1, 0\] is 3"),
        (lambda: SymmetricTensor.from_array([[1.0, 0.3], [0.30001, 1.0]]), "not symmetric"),
        (lambda: SymmetricTensor.from_array([[1, None], [2, 1]]), "not symmetric"),
        (lambda: SymmetricTensor.from_array([[1, 2], [2]]), r"row \[1\] has 1 entries"),
        (lambda: SymmetricTensor.from_array([[1, [2]], [2, 1]]), r"entry \[0, 1\].*ragged"),
        (lambda: SymmetricTensor.from_array([[1, 1j], [1j, 1]]), r"entry \[0, 1\].*complex"),
        (lambda: SymmetricTensor.from_array([[1, 0], [0, np.inf]]), r"entry \[1, 1\].*infinite"),
        (lambda: SymmetricTensor.from_array([]), "empty"),
        (lambda: SymmetricTensor.from_array(3), "single value"),
        (lambda: SymmetricTensor.from_htms([1, 2], n=2, d=2), "has 3 entries, not 2"),
        (lambda: SymmetricTensor.from_htms([1], n=0, d=2), "n must be a positive integer"),
        (lambda: SymmetricTensor.from_form(x**2 + y), "its term y has degree 1"),
        (lambda: SymmetricTensor.from_form(sympy.sin(x)), "not a polynomial"),
        (lambda: SymmetricTensor.from_form((x + y) ** 100000), "limit"),
        (lambda: SymmetricTensor.from_atoms([1], [[1, 2], [3, 4]], d=2), "1 weights and 2 points"),
        (lambda: polycp.check_cp("x**2"), "not text"),
        (lambda: polycp.check_cp([[t, 0], [0, 1]]), r"entry \[0, 0\] is symbolic"),
        (lambda: polycp.homogenize(x**2, [x, y], 1), "at least"),
    ],
)
def test_bad_input_names_the_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("two", [np.int64(2), sympy.Integer(2)])
def test_sizes_may_be_integers_of_numpy_or_sympy(two):
    u, v = sympy.symbols("u v")
    made = [
        SymmetricTensor.from_htms([1, 1, 1], n=two, d=two),
        SymmetricTensor.from_atoms([1], [[1, 1]], d=two),
        SymmetricTensor.from_form(polycp.homogenize(1, [u, v], two), d=two),
    ]
    assert {(t.htms, type(t.n), type(t.d)) for t in made} == {((1, 1, 1), int, int)}
    assert polycp.QuadraticModule([u]).truncate(two).degree + 1 == len(polycp.MomentSequence([u], two)) == 5
