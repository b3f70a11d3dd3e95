"""An identity for a sparse form, whose squares each have the few variables of one of its terms."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from polycp.algebra.exact.field import Number
from polycp.algebra.exact.form import Form
from polycp.algebra.exact.labels import Exponent, count_labels, exponent_sum
from polycp.algebra.exact.numbers import ONE, ZERO, power_of_two_near
from polycp.algebra.exact.polynomial import Polynomial, Terms
from polycp.compiler.sparse import Sparse
from polycp.copositive.problem import CopositiveProblem
from polycp.copositive.signs import connected_groups
from polycp.squares.absorbing import absorbed
from polycp.squares.ansatz import SquareSlot, identity_from, kernels_at, preordering_slots, system_for
from polycp.squares.system import Solver, System
from polycp.squares.unknowns import Nonnegative
from polycp.stages.run import Run
from polycp.verifier.identity import Identity, simplex_factors
from polycp.verifier.proof import Proof

_SPARSE_SHARE = 0.6  # of the variables that a group may have; beyond it the plain preordering is no larger
_UNKNOWNS = 20_000  # in all Gram matrices together; a form with more is not sparse


def by_sparse_squares(problem: CopositiveProblem) -> Proof | None:
    form = problem.form
    supports = {frozenset(label) for label, c in form.terms.items() if c < 0}
    if len(supports) * count_labels(form.d, form.d) > _UNKNOWNS:
        return None
    groups = [sorted(own) for own in supports if not any(own < other for other in supports)]
    if max(map(len, groups)) > _SPARSE_SHARE * form.n:
        return None
    problem.run.enter("sparse squares")
    slots = [slot for group in sorted(groups) for slot in preordering_slots(form.n, form.d, group)]
    terms = form.polynomial.terms()
    narrow = {(part.names, part.basis): part for slot in slots for part in _by_terms(slot, terms)}
    return _identity(form, list(narrow.values()), problem.run) or _identity(form, slots, problem.run)


def _by_terms(slot: SquareSlot, terms: Terms) -> Iterator[SquareSlot]:
    """Only monomials whose squares are terms of the form, and only together if a negative term joins them."""
    (shift,) = slot.multiplier

    def coefficient(a: Exponent, b: Exponent) -> Number:
        return terms.get(exponent_sum(shift, exponent_sum(a, b)), ZERO)

    basis = [a for a in slot.basis if coefficient(a, a) > 0]
    pairs = itertools.combinations(range(len(basis)), 2)
    for group in connected_groups(len(basis), [(i, j) for i, j in pairs if coefficient(basis[i], basis[j]) < 0]):
        yield slot._replace(basis=tuple(basis[i] for i in group))


def _identity(form: Form, slots: list[SquareSlot], run: Run) -> Identity | None:
    """Each monomial may also be left over with a nonnegative coefficient."""
    terms = form.polynomial.terms()
    size = power_of_two_near(terms.values())
    squares = system_for({a: c / size for a, c in terms.items()}, slots)
    count = len(squares.target)
    system = System((*squares.blocks, Nonnegative(count)), (*squares.tables, Sparse.identity(count)), squares.target)
    zeros = [] if sum(terms.values()) else [[ONE] * form.n]
    system = squares if zeros else system  # at a positive zero no monomial can be left over
    values = Solver(run).solve(system, kernels=kernels_at(zeros, slots))
    if values is None:
        return None
    identity = identity_from(slots, [v * size for v in values[: len(slots)]])
    rest = form.polynomial - Polynomial.sum(form.n, identity.summands(form.n, simplex_factors(form)))
    return absorbed(identity, rest.terms())
