"""A result is about what the user wrote, and says what that was."""

import json
import pickle

import pandas
import pytest
import sympy
from support import assert_proved, python
from sympy import Eq, Rational, sqrt
from sympy.abc import s, t, x, y

import polycp
from polycp import CP, PSD, Ideal, InputError, QuadraticModule, check_copositive, check_nonnegative, maximize, minimize
from polycp.cli import main
from polycp.compiler import budget


def test_labels_count():
    table = pandas.DataFrame([[-3, 1], [2, -3]], index=["p", "q"], columns=["q", "p"])
    p, q = sympy.symbols("p q")
    assert check_copositive(table).tensor.form == p**2 - 6 * p * q + 2 * q**2
    assert check_copositive(table, variables=[q, p]).tensor.htms == (2, -3, 1)
    with pytest.raises(InputError, match="do not match"):
        check_copositive(table.rename(columns={"q": "r"}))


def test_a_long_integer_beside_a_float_column_stays():
    table = pandas.DataFrame({0: [2**60 + 1, 1], 1: [1.0, 0.5]})
    assert polycp.SymmetricTensor.from_array(table)[0, 0] == 2**60 + 1


def test_a_workbook(tmp_path):
    table = pandas.DataFrame([[1, -0.5], [-0.5, "2/3"]], index=["p", "q"], columns=["p", "q"])
    with pandas.ExcelWriter(path := tmp_path / "a.xlsx") as writer:
        table.to_excel(writer, sheet_name="A", startrow=2, startcol=1)
        pandas.DataFrame([["=1+1"]]).to_excel(writer, sheet_name="B")
    assert polycp.load(path, key="A").htms == (1, Rational(-1, 2), Rational(2, 3))
    with pytest.raises(InputError, match="B2 has no stored value"):
        polycp.load(path, key="B")


@pytest.mark.parametrize(
    ("ask", "shown"),
    [
        (lambda: check_copositive([[1, -2], [-2, sqrt(2)]]), "the matrix [[1, -2], [-2, sqrt(2)]]"),
        (lambda: polycp.check_cp(sympy.eye(9)), "the 9 × 9 matrix with the first row [1, 0,"),
        (lambda: polycp.minimize_on_simplex(0.25 * x**2 + y**2), "the form 0.25*x**2 + y**2, with rounded data"),
        (lambda: check_nonnegative(x**2 <= 7 * x, QuadraticModule([x >= 0, x <= 5])), "7*x >= x**2 for x >= 0; x <= 5"),
        (
            lambda: maximize(t, [PSD([[1, t], [t, 4]])]),
            "maximize t subject to the matrix [[1, t], [t, 4]] is semidefinite",
        ),
    ],
)
def test_the_claim_follows_the_headline(ask, shown, tmp_path, capsys):
    result = ask()
    assert shown in repr(result).split("\n")[1] and shown in result.to_dict()["read_as"]
    assert pickle.loads(pickle.dumps(result)) == result
    polycp.save(result.certificate, tmp_path / "proof.json")
    assert main(["verify", str(tmp_path / "proof.json")]) == 0
    assert shown.replace("sqrt(2)", "θ") in capsys.readouterr().out


@pytest.mark.parametrize("conditions", [[x >= 2, x <= 1], [x**2 + y**2 <= 1, x * y >= 1], [Eq(x**2, -1)]])
def test_an_empty_set_is_named_first(conditions):
    verdict = check_nonnegative(x - 5, QuadraticModule(conditions, [x, y]))
    assert verdict.answer and verdict.vacuous and verdict.headline.startswith("the conditions contradict")


@pytest.mark.parametrize("conditions", [[x >= 1], [Eq(x**2, 7), x >= 0], [x >= 1000, x <= 1000]])
def test_a_thin_set_is_not_empty(conditions):
    verdict = check_nonnegative(x, QuadraticModule(conditions))
    assert verdict.answer and not verdict.vacuous


def test_unknown_entries_belong_to_their_own_tensor():
    first, second = ([[k * k, None, k], [None, 1, 1], [k, 1, 1]] for k in (1, 2))
    solution = minimize(t, [CP(first), CP(second), t >= 1])
    assert solution.exact_value == 1 and len(set(json.loads(solution.certificate.to_json())["variables"])) == 3


def test_a_float_excuses_nothing_in_another_constraint():
    assert minimize(t, [Eq(s, 10**6), Eq(s, 10**6 + 1), t >= 0.5]).status == "infeasible"
    assert minimize(t, [s >= 10**9, s <= 10**9 - 1, t >= 0.5]).status == "infeasible"
    assert minimize(t, [Eq(s + t, 1e7), Eq(s, 1e7), Eq(t, 5.0)]).value == pytest.approx(5)
    assert check_nonnegative(x**2 - Rational(1, 10**9), QuadraticModule([y - 0.5], [x, y])).answer is False
    assert check_nonnegative(-x, QuadraticModule([y - 0.5], [x, y]) + Ideal([x - 10**7, x - 10**7 - 1])).vacuous


@pytest.mark.parametrize("method", ["auto", "tight", "putinar", "preordering", "split"])
def test_a_radical_stays_exact(method):
    minimum = polycp.minimize_on_simplex([[sqrt(2), 0], [0, 1]], method)
    assert not minimum.rounded and minimum.tensor[0, 0] == sqrt(2) and minimum.certificate.verify()
    assert minimum.lower <= 2 - 2**0.5 <= minimum.lower + 1e-5
    assert assert_proved(check_copositive([[sqrt(2), -1], [-1, 0.75]], method)).tensor[0, 0] == sqrt(2)


def test_rounding_is_said_everywhere():
    minimum = polycp.minimize_on_simplex([[0.1, -0.3], [-0.3, 0.7]])
    stored = polycp.Certificate.from_json(minimum.certificate.to_json())
    assert minimum.rounded and minimum.to_dict()["rounded"] and stored.tensor.rounded
    assert all("rounded" in text for text in (minimum.headline, stored.explain(), stored.to_latex()))


def test_a_counterexample_lies_in_the_domain():
    p, q = sympy.symbols("p q", positive=True)
    assert min(assert_proved(check_nonnegative(p + q >= 1, QuadraticModule([], [p, q])), False).point) > 0
    for fraction in ((x - 1) / x**2, 1 / (1 + 1 / x**2) - Rational(1, 3)):
        certificate = check_nonnegative(fraction, QuadraticModule([], [x])).certificate
        assert certificate.value == fraction.subs(x, certificate.point[0]) < 0


def test_two_symbols_of_one_name():
    twin = sympy.Symbol("x", real=True)
    for ask in (
        lambda: minimize(x, [twin >= 1]),
        lambda: check_copositive(x**2 - x * twin),
        lambda: check_nonnegative(x, QuadraticModule([twin])),
        lambda: polycp.copositive_conditions([[x, twin], [twin, 1]]),
    ):
        with pytest.raises(InputError, match="two symbols are named x"):
            ask()


@pytest.mark.parametrize("shift", [0, 3])
def test_an_unproved_optimum_is_right_or_unknown(shift):
    u = x - shift
    solution = maximize(
        t, [(QuadraticModule([], [x]) + Ideal([4 * u**8 - u**4])).contains(u**4 * (u**2 - t))], max_order=5
    )
    assert solution.status == "unknown" or solution.value == pytest.approx(0.5, abs=1e-5)


def test_a_duality_gap_is_not_closed_by_residuals():
    solution = minimize(s, [PSD([[0, s, 0], [s, t, 0], [0, 0, s + 1]])])
    assert solution.status == "unknown" or solution.value == pytest.approx(0, abs=1e-5)


def test_the_first_solve_leaves_the_global_random_state():
    solve = "polycp.check_copositive([[2, -1], [-1, 2]], 'putinar')"
    script = f"import random, polycp; s = random.getstate(); {solve}; print(s == random.getstate())"
    assert python("-c", script).stdout == "True\n"


def test_an_assumed_memory_is_said(monkeypatch):
    monkeypatch.setattr(budget, "_machine_memory", lambda: None)
    assert "4 GiB is assumed" in polycp.check_cp(sympy.eye(40) + sympy.ones(40), "moment", time_limit=None).reason
