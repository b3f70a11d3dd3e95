"""`check_cp`: each method is a list of stages, cheapest first, and each stage has a budget of its own."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from polycp.algebra.exact.form import Form
from polycp.cp.blocks import by_blocks
from polycp.cp.closed_forms import dominant_diagonal, single_atom, triangular_factor
from polycp.cp.faint import separate_faintly
from polycp.cp.flatness import determined_atoms, extended_atoms
from polycp.cp.hierarchy import DEHOMOGENIZED, TRADITIONAL, hierarchy_if_allowed, moment_hierarchy
from polycp.cp.integer_atoms import generate_atoms
from polycp.cp.local_search import factorize, factorize_whitened
from polycp.cp.moment_curves import by_quadrature, on_a_curve
from polycp.cp.necessary import screen, screen_exactly, screen_small
from polycp.cp.problem import CPProblem
from polycp.cp.rotations import by_rotation
from polycp.cp.separators import separate_low_degrees, separate_submatrix
from polycp.cp.units import in_natural_units
from polycp.options import Settings, choose_method
from polycp.results.display import noting_variables
from polycp.results.verdict import Verdict
from polycp.stages.effort import SECOND
from polycp.stages.engine import Stage, ask, find_proof
from polycp.stages.run import Run
from polycp.tensors.tensor import SymmetricTensor, as_tensor
from polycp.verifier.proof import Proof

if TYPE_CHECKING:
    from typing_extensions import Unpack


def check_cp(tensor: Any, method: str = "auto", *, variables: Any = None, **options: Unpack[Settings]) -> Verdict:
    """Is the tensor a sum of powers of nonnegative vectors?

    Methods: "auto"; "moment", the paper's Algorithm 3.4; "traditional", the same without dehomogenization; "factor",
    local nonnegative factorization. Options: time_limit, tolerance, seed, max_order, order and progress.
    """

    def read(run: Run) -> tuple[CPProblem, Sequence[Stage[CPProblem]]]:
        stages = choose_method(method, _METHODS)
        given = as_tensor(tensor, variables)
        given.numbers("check_cp")
        run.orders((given.d + 1) // 2)
        return CPProblem(given, run), stages

    return noting_variables(ask("cp", read, method, options), tensor, variables)


def prove_cp(form: Form, run: Run, thorough: bool = True) -> Proof | None:
    """A proof of either answer, as a part of another proof. Unless `thorough`, it gives up within a few seconds."""
    problem = CPProblem(SymmetricTensor.of(form), run.within(tolerance=0.0, order=None))
    return _solve(problem) if thorough else find_proof(problem, _BRIEF)


def _solve(problem: CPProblem) -> Proof | None:
    return find_proof(problem, _METHODS["auto"])


_EXACT: list[Stage[CPProblem]] = [
    triangular_factor,
    screen_small,
    by_quadrature,
    determined_atoms,
    screen,
    single_atom,
    partial(by_blocks, solve=_solve),
    dominant_diagonal,
    screen_exactly,
    partial(extended_atoms, most=130),
    on_a_curve,
    partial(by_rotation, budget=SECOND / 10),
]
_BRIEF: list[Stage[CPProblem]] = [*_EXACT, partial(factorize, restarts=2, patience=2, budget=SECOND / 2)]
_FIRST_SEARCHES: list[Stage[CPProblem]] = [
    partial(factorize, restarts=2, patience=2, budget=10 * SECOND),
    separate_faintly,
    partial(factorize_whitened, budget=60 * SECOND),
    partial(extended_atoms, most=500),
    separate_submatrix,
    partial(separate_low_degrees, above=1, budget=6 * SECOND),
    partial(generate_atoms, budget=2 * SECOND),
    partial(factorize, restarts=6, patience=4, budget=2 * SECOND),
    separate_faintly,
]
_METHODS: dict[str, list[Stage[CPProblem]]] = {
    "auto": [
        *_EXACT,
        partial(in_natural_units, solve=lambda part: find_proof(part, [dominant_diagonal, *_FIRST_SEARCHES])),
        *_FIRST_SEARCHES,
        partial(separate_low_degrees, above=3, budget=SECOND / 5),
        partial(factorize, restarts=40, patience=8, budget=10 * SECOND),
        separate_faintly,
        partial(separate_low_degrees, above=5, budget=6 * SECOND),
        hierarchy_if_allowed,
    ],
    "moment": [partial(moment_hierarchy, variant=DEHOMOGENIZED), separate_faintly],
    "traditional": [partial(moment_hierarchy, variant=TRADITIONAL), separate_faintly],
    "factor": [screen, screen_exactly, partial(factorize, restarts=40, patience=6, budget=50 * SECOND)],
}
