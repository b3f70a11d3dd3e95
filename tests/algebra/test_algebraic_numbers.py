import io
import math

import pytest
import sympy
from support import assert_proved, circulant, planted
from sympy import Rational, cos, pi, sin, sqrt

import polycp
from polycp import InputError, SymmetricTensor, check_copositive, check_cp, minimize_on_simplex

a, b, c, x, y = sympy.symbols("a b c x y")
HILDEBRAND = circulant([1, -cos(pi / 9), cos(2 * pi / 9), cos(2 * pi / 9), -cos(pi / 9)])
CYCLIC = (a + b + c) ** 3 - 6 * sqrt(3) * (a - b) * (b - c) * (c - a)


@pytest.mark.parametrize(
    "constants",
    [
        [sqrt(2), sqrt(3), sqrt(5 + 2 * sqrt(6))],
        [cos(pi / 7), sin(pi / 7), 2 ** Rational(1, 3) * 0],
        [sympy.CRootOf(x**5 - x - 1, 0), sqrt(2), 1 / (1 + sqrt(2))],
    ],
)
def test_a_field_computes_as_sympy_does(constants):
    tensor = SymmetricTensor.from_array(constants)
    (u, v, w), (p, q, r) = tensor.entries, constants
    assert not tensor.rounded and float(u * v - w / u) == pytest.approx(float(p * q - r / p), abs=1e-14)
    assert (u < v, v < w) == (bool(p < q), bool(q < r))


def test_past_the_limit_data_is_rounded():
    assert SymmetricTensor.from_array([sqrt(p) for p in (2, 3, 5, 7, 11, 13)]).rounded
    assert not SymmetricTensor.from_array([sqrt(p) for p in (2, 3, 5, 7, 11)]).rounded


def test_hildebrands_matrix():
    assert "field" in assert_proved(check_copositive(HILDEBRAND, tolerance=0)).to_json()
    assert_proved(check_copositive(HILDEBRAND - sympy.diag(Rational(1, 10**30), 0, 0, 0, 0)), False)


@pytest.mark.parametrize("method", ["auto", "split", "preordering", "tight"])
def test_forms_on_and_off_the_boundary(method):
    assert_proved(check_copositive(CYCLIC, method))
    assert_proved(check_copositive(CYCLIC + a**3 + b**3 + c**3, method))
    assert_proved(check_copositive(CYCLIC - a**3 / 10**20, method), False)


@pytest.mark.parametrize(
    "tensor",
    [
        [[1, sqrt(2)], [sqrt(2), 2]],
        sympy.Matrix(planted(6, 2, 14, 0).to_array()) + sqrt(2) * sympy.ones(6),
        sympy.Matrix(planted(14, 2, 40, 0).to_array()) + sqrt(3) * sympy.eye(14),
        (a + sqrt(2) * b) ** 3,
        (a + sqrt(2) * b + c) ** 4 + (sqrt(2) * a + 3 * c) ** 4,
    ],
)
def test_cp_tensors(tensor):
    verdict = check_cp(tensor, tolerance=0)
    assert "field" in assert_proved(verdict).to_json() and verdict.decomposition.factor.min() >= 0


def test_tensors_outside_the_cp_cone():
    assert_proved(check_cp([[1, sqrt(2)], [sqrt(2), 2 - Rational(1, 10**25)]]), False)
    assert_proved(check_cp(circulant([sqrt(3), 1, 0, 0, 1])), False)


def test_an_algebraic_minimum():
    minimum = minimize_on_simplex(x**3 + 2 * y**3)
    assert minimum.value == 6 - 4 * sqrt(2) == minimum.certificate.bound and minimum.certificate.verify()
    assert minimum.exact_points == ((2 - sqrt(2), sqrt(2) - 1),)


def test_every_zero_of_vascs_quartic():
    minimum = minimize_on_simplex((a**2 + b**2 + c**2) ** 2 - 3 * (a**3 * b + b**3 * c + c**3 * a))
    shares = sorted(math.sin(k * math.pi / 7) ** 2 / 1.75 for k in (1, 2, 4))
    assert minimum.value == 0 and len(minimum.points) == 4
    assert sum(sorted(map(float, point)) == pytest.approx(shares) for point in minimum.points) == 3


@pytest.mark.parametrize(
    "text",
    [
        "1,sqrt(2)\nsqrt(2),2*cos(pi/9)",
        "1 √2\n2^(1/2) 2*cos(pi/9)",
        "[[1, sqrt(2)], [sqrt(2), 2 * cos(pi / 9)]]",
        "[1 sqrt(2); sqrt(2) 2*cos(pi/9)]",
        "{{1, Sqrt[2]}, {Sqrt[2], 2 Cos[Pi/9]}}",
        r"\begin{pmatrix} 1 & \sqrt{2} \\ \sqrt2 & 2\cos(\pi/9) \end{pmatrix}",
        '{"n": 2, "d": 2, "htms": [1, "sqrt(2)", "2*cos(pi/9)"]}',
        "x^2 + 2*sqrt(2)*x*y + 2 cos(pi/9) y^2",
    ],
)
def test_constants_in_files(text):
    tensor = polycp.load(io.StringIO(text))
    assert tensor == SymmetricTensor.from_htms([1, sqrt(2), 2 * cos(pi / 9)], n=2, d=2) and not tensor.rounded


def test_a_saved_tensor_stays_exact(tmp_path):
    tensor = SymmetricTensor.from_array([sympy.CRootOf(x**3 - x - 1, 0), 1 + sqrt(2)])
    polycp.save(tensor, tmp_path / "t.json")
    assert polycp.load(tmp_path / "t.json") == tensor


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[sqrt(-2)]]", "complex"),
        ("[[sqrt(2)/0]]", "zero"),
        ("[[sqrt(2), __import__('os')]]", "no known function"),
        ("[[sqrt(2)^(9^99)]]", "limit"),
        ("[[" + "sqrt(" * 200 + "2" + ")" * 200 + "]]", "levels"),
    ],
)
def test_bad_constants(text, message):
    with pytest.raises(InputError, match=message):
        polycp.load(io.StringIO(text))
