import math

import cvxopt
import numpy as np
import picos
import pytest
import sympy
from support import HORN, paper, planted

import polycp
from polycp import CP, PSD, Copositive, InputError, SecondOrder, compile_program

s, t, u, x = sympy.symbols("s t u x")
ROOT_2, ROOT_5 = math.sqrt(2), math.sqrt(5)
INTERVAL = polycp.QuadraticModule([1 - x**2], variables=[x])
ROOTS = polycp.QuadraticModule([], variables=[x]) + polycp.Ideal([x**3 - x], variables=[x])
# Each objective, its constraints, and the minimum by hand.
PROBLEMS = {
    "linear": (s + 2 * t + 1, [s >= 1, t >= s, sympy.Eq(s + u, 3)], 4),
    "second-order": (s + t, [SecondOrder([s, t], 1)], -ROOT_2),
    "semidefinite": (t, [PSD([[t, 1, 0], [1, t, 1], [0, 1, t]])], ROOT_2),
    "cp": (s + t, [CP([[s, 2], [2, t]])], 4),
    "copositive": (t, [Copositive([[1, t], [t, 4]])], -2),
    "module": (-t, [INTERVAL.contains(x**3 - t)], 1),
    "ideal": (-t, [ROOTS.contains(x**2 - x + 3 - t)], -3),
    "mixed": (u, [CP([[s, 1], [1, t]]), SecondOrder([s, t], u), PSD([[s, 0], [0, t]]), t <= 5], ROOT_2),
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("tuned", [True, False])
def test_every_kind_of_cone_on_both_paths(name, tuned):
    objective, constraints, minimum = PROBLEMS[name]
    outcome = compile_program(polycp.conic_program(objective, constraints, 2)).solve(tuned=tuned)
    assert outcome.status == "solved"
    assert (outcome.value, outcome.bound) == pytest.approx((minimum, minimum), abs=1e-6)


@pytest.mark.parametrize(
    "make",
    [
        lambda: polycp.cp_program(planted(4, 2, 8, 0), 3),
        lambda: polycp.cp_program(planted(3, 3, 9, 1), 2, "traditional"),
        lambda: polycp.copositive_program(HORN, 2, "putinar"),
        lambda: polycp.copositive_program(HORN, 2, "tight"),
    ],
)
def test_the_tuned_path_finds_the_plain_optimum(make):
    compiled = compile_program(make())
    tuned, plain = compiled.solve(tuned=True), compiled.solve(tuned=False)
    assert tuned.status == plain.status == "solved"
    assert tuned.value == pytest.approx(plain.value, rel=1e-6)


def test_horn_at_order_2():
    assert compile_program(polycp.copositive_program(HORN, 2)).solve().value == pytest.approx((ROOT_5 - 2) / 5)


def test_dependent_equalities_are_removed():
    twice = [sympy.Eq(s + t, 1), sympy.Eq(2 * s + 2 * t, 2), s >= 0, t >= 0]
    compiled = compile_program(polycp.conic_program(s + 3 * t, twice, 1))
    assert compiled.solve().value == pytest.approx(1)
    assert compile_program(polycp.copositive_program(HORN, 3)).sizes["dependent"] == 175 - 115


def test_contradictory_equalities_are_infeasible():
    program = polycp.conic_program(s, [sympy.Eq(s + t, 1), sympy.Eq(s + t, 2)], 1)
    assert compile_program(program).solve().status == "infeasible"


def test_moments_come_back_in_the_programs_own_terms():
    tensor = paper("5.1A")
    (part,) = compile_program(polycp.cp_program(tensor, 2)).solve().parts
    z, given = part.moment_sequence(), polycp.dehomogenize_moments(tensor)
    assert np.array(z.values[: len(given)], dtype=float) == pytest.approx(np.array(given, dtype=float), abs=1e-6)
    assert np.linalg.eigvalsh(np.array(z.moment_matrix(), dtype=float))[0] > -1e-6


@pytest.mark.parametrize("method", ["putinar", "tight", "preordering"])
def test_gram_matrices_come_back_in_the_programs_own_terms(method):
    matrix = [[2, -3, 1], [-3, 2, 0], [1, 0, 5]]
    outcome = compile_program(polycp.copositive_program(matrix, 2, method)).solve()
    (part,), (gamma,) = outcome.parts, outcome.variables
    right = sum(g * (b.T * gram * b)[0] for g, b, gram in part.squares()) + sum(p * h for p, h in part.ideal_terms())
    rest = sympy.Poly(polycp.dehomogenize(matrix) - gamma - right)
    assert gamma == pytest.approx(-0.5, abs=1e-6) and max(map(abs, rest.coeffs())) < 1e-6


def test_the_picos_problem_and_its_sizes():
    compiled = compile_program(polycp.cp_program(planted(3, 2, 4, 0), 2))
    assert isinstance(compiled.problem, picos.Problem)
    assert (compiled.sizes["unknowns"], compiled.sizes["equalities"]) == (15, 6)
    assert compiled.sizes["matrices"] == (6, 3, 3, 3, 3)


@pytest.mark.parametrize("name", ["second-order", "semidefinite", "copositive", "module", "cp"])
def test_an_sdpa_file_has_the_same_optimum(name, tmp_path):
    objective, constraints, minimum = PROBLEMS[name]
    compile_program(polycp.conic_program(objective, constraints, 2)).write_sdpa(tmp_path / "p.dat-s")
    title, count, _, sizes, cost, *entries = (line.split() for line in (tmp_path / "p.dat-s").read_text().splitlines())
    blocks = [np.zeros((int(count[0]) + 1, abs(int(size)), abs(int(size)))) for size in sizes]
    for *place, value in entries:
        k, block, i, j = map(int, place)
        blocks[block - 1][k, i - 1, j - 1] = blocks[block - 1][k, j - 1, i - 1] = float(value)
    found = cvxopt.solvers.sdp(
        cvxopt.matrix(list(map(float, cost))),
        Gs=[cvxopt.matrix(-block[1:].reshape(len(block) - 1, -1).T) for block in blocks],
        hs=[cvxopt.matrix(-block[0]) for block in blocks],
        options={"show_progress": False},
    )
    assert float(title[2]) * found["primal objective"] + float(title[6]) == pytest.approx(minimum, abs=1e-4)


def test_a_relaxation_too_large_is_refused_from_its_size():
    with pytest.raises(InputError, match="GiB of memory"):
        compile_program(polycp.copositive_program(np.eye(30), 4, "putinar"))
    verdict = polycp.check_cp(planted(30, 2, 40, 0), method="moment", order=4)
    assert verdict.answer is None and "GiB of memory" in verdict.reason


@pytest.mark.parametrize("tuned", [False, True])
def test_a_block_diagonal_matrix_is_split_and_its_multiplier_joined(tuned):
    t = sympy.Symbol("t")
    matrix = sympy.Matrix([[t, 0, 3, 0, 0], [0, t, 0, 1, 0], [3, 0, t, 0, 0], [0, 1, 0, t, 0], [0, 0, 0, 0, 0]])
    compiled = polycp.compile_program(polycp.conic_program(t, [polycp.PSD(matrix + sympy.diag(0, 0, 0, 0, t))], 1))
    outcome, direction = compiled.solve(tuned=tuned), np.array([1, 0, -1, 0, 0])
    assert compiled.sizes["matrices"] == (2, 2, 1) and outcome.value == pytest.approx(3)
    assert outcome.parts[0].multiplier == pytest.approx(np.outer(direction, direction) / 2, abs=1e-6)
    assert polycp.minimize(t, [polycp.PSD(matrix)]).value == pytest.approx(3)


def test_the_callers_solver_options_survive(monkeypatch):
    monkeypatch.setitem(cvxopt.solvers.options, "maxiters", 1)
    before = dict(cvxopt.solvers.options)
    assert compile_program(polycp.copositive_program(HORN, 2)).solve().status == "solved"
    assert cvxopt.solvers.options == before
