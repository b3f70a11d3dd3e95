"""Any certificate as steps that a mathematician can follow, in the user's own symbols."""

from __future__ import annotations

from typing import Any, cast

import sympy
from flint import fmpq

from polycp.algebra.exact.form import Form
from polycp.algebra.exact.numbers import ONE, ZERO
from polycp.algebra.exact.polynomial import Polynomial, squared_norm
from polycp.algebra.symbolic.expressions import Variables, label_expression, to_expression
from polycp.algebra.symbolic.number_fields import to_sympy
from polycp.certificates.form_steps import FormSteps, identity_lines, value_line
from polycp.certificates.identities import IdentityView
from polycp.certificates.naming import Naming, variable_count
from polycp.certificates.steps import AT_LEAST, AT_MOST, BECOMES, EQUALS, Formula, Full, Sign, Steps, joined
from polycp.certificates.views import matrix_of, symbols_of
from polycp.errors import InvalidProof
from polycp.verifier.atoms import Atoms
from polycp.verifier.cases import Cases, cases_of
from polycp.verifier.claims import Claim
from polycp.verifier.duality import ConicProgram, Duality, Feasible, Multipliers, Row, row_at
from polycp.verifier.identity import Identity
from polycp.verifier.module import MomentTable
from polycp.verifier.point import Point
from polycp.verifier.proof import Inequality, Proof, Region, require
from polycp.verifier.section import Section, positivity_of, unit_section
from polycp.verifier.separator import Separator

_TENSOR_CLAIMS = {
    "cp": "its tensor is completely positive",
    "not-cp": "its tensor is not completely positive",
    "copositive": "it is nonnegative wherever no variable is negative",
    "not-copositive": "it is negative at a point where no variable is",
}
_CONES = {"semidefinite": "semidefinite", "cp": "completely positive", "copositive": "copositive"}
_DUAL_CONES = {"cp": "copositive", "copositive": "cp"}


def explained(claim: Claim, proof: Proof, naming: Naming, full: bool) -> Steps | Formula:
    steps, subject = Steps(full), claim.subject
    variables = symbols_of(naming.variables, variable_count(subject), "w" if isinstance(subject, ConicProgram) else "x")
    if naming.rounded:
        steps.say("Some of the data was rounded, and all that follows is about the numbers as they stand here.")
    try:
        if isinstance(subject, Form):
            _tensor_steps(FormSteps(steps, variables), claim, subject, proof)
        elif isinstance(subject, Inequality):
            _inequality_claim(steps, claim.name, subject, variables)
            _inequality_steps(steps, proof, subject, variables)
        else:
            _ProgramSteps(steps, subject, symbols_of(naming.names(subject), subject.size), naming).explain(
                claim, cast(Duality, proof)
            )
    except Full:
        pass
    except InvalidProof as flaw:
        steps.lines.append((0, (f"The proof fails here: {flaw}.",)))
    if isinstance(subject, Form) and isinstance(proof, Point) and not naming.rounded:
        return Formula(steps, steps.lines[-1][1])
    return steps


def _tensor_steps(forms: FormSteps, claim: Claim, form: Form, proof: Proof) -> None:
    steps = forms.steps
    if form.has_unknown():
        entries = tuple(Sign("*", r"\ast") if y is None else y for y in form.htms)
        steps.say("Claim: no completion of the tensor with the entries ", entries, " is completely positive.")
        if not isinstance(proof, Separator):
            raise InvalidProof("the tensor has an unknown entry")
        require(not any(b for a, b in zip(form.htms, proof.form.htms, strict=True) if a is None), "an unknown counts")
        return forms.explain(proof, form)
    steps.say("Let f be ", forms.shown(form), ".")
    if claim.name == "lower-bound":
        power = sympy.Add(*forms.variables) ** form.d
        steps.say("Claim: f", AT_LEAST, claim.lower, " on the simplex. Subtract that multiple of ", power, ".")
        return forms.explain(proof, form.lowered(claim.lower))
    steps.say(f"Claim: {_TENSOR_CLAIMS[claim.name]}.")
    return forms.explain(proof, form, claim.name)


def _conditions(region: Region, variables: Variables) -> list[Any]:
    signs = [[to_expression(g, variables), AT_LEAST, ZERO] for g in region.generators]
    return joined(signs + [[to_expression(h, variables), EQUALS, ZERO] for h in region.equations])


def _inequality_claim(steps: Steps, name: str, inequality: Inequality, variables: Variables) -> None:
    terms = inequality.polynomial
    conditions = _conditions(inequality.region, variables)
    shown = to_expression(terms, variables) if steps.fits(len(terms) // 2) else f"a polynomial of {len(terms)} terms"
    steps.say("Let p", variables, " be ", shown, ".")
    says = "p is nonnegative at every point" if name == "nonnegative" else "p is negative at some point"
    steps.say(f"Claim: {says}", *([" with ", *conditions] if conditions else []), ".")


def _inequality_steps(steps: Steps, proof: Proof, inequality: Inequality, variables: Variables) -> None:
    region = inequality.region
    if isinstance(proof, Point):
        steps.say("The point ", proof.point, " meets every condition, and")
        return steps.say(*value_line(proof.point, Polynomial.of(region.n, inequality.polynomial).at(proof.point), "p"))
    if isinstance(proof, Cases):
        for own, case in zip(
            (proof.nonnegative, proof.nonpositive), cases_of(inequality, proof.polynomial), strict=True
        ):
            steps.say("Case ", to_expression(case.region.generators[-1], variables), AT_LEAST, ZERO, ":")
            with steps.indented():
                _inequality_steps(steps, own, case, variables)
        return None
    if isinstance(proof, Section):
        return _section_steps(steps, proof, inequality, variables)
    if not isinstance(proof, Identity):
        raise InvalidProof(f"a proof of kind {proof.kind} does not show this")
    view = IdentityView.on_region(proof, inequality, variables)
    calls = []
    for k, term in enumerate(proof.forms, 1):
        arguments = (sympy.Mul(*(view.plain(region.factor(name)) for name in names)) for names in term.arguments)
        calls.append(sympy.Function(f"F{k}")(*arguments))
    steps.say(
        "On the set, each term on the right is nonnegative or 0"
        + ", and p's factor is positive" * bool(proof.denominator)
        + ":"
    )
    identity_lines(steps, view, calls)
    for call, term in zip(calls, proof.forms, strict=True):
        inner = FormSteps(steps, symbols_of(None, term.form.n, "u"))
        steps.say("Here ", call.func(*inner.variables), " is ", inner.shown(term.form), ". It is copositive:")
        with steps.indented():
            inner.explain(term.proof, term.form)
    return None


def _section_steps(steps: Steps, proof: Section, inequality: Inequality, variables: Variables) -> None:
    substitution = proof.substitution
    if not substitution.is_trivial:
        parts = zip(variables, substitution.centre, substitution.scales, strict=True)
        images = {x: to_sympy(c) + to_sympy(s) * x for x, c, s in parts}
        steps.say("Substitute ", *joined([x, BECOMES, image] for x, image in images.items() if image != x), ".")
    cone = inequality.substituted(substitution)
    gauge = to_expression(proof.gauge, variables)
    norm = to_expression(squared_norm(cone.region.n), variables)
    steps.say("All is homogeneous, so a point other than 0 may be scaled by any positive number.")
    steps.say(
        "Suppose that ", gauge, AT_MOST, ZERO, " at one, and scale it to ", norm, EQUALS, ONE, ". That is absurd:"
    )
    with steps.indented():
        _inequality_steps(steps, proof.positive, positivity_of(proof.gauge, cone.region), variables)
    steps.say("So assume that ", gauge, EQUALS, ONE, ":")
    with steps.indented():
        _inequality_steps(steps, proof.unit, unit_section(proof.gauge, cone), variables)


class _ProgramSteps:
    def __init__(self, steps: Steps, program: ConicProgram, variables: Variables, naming: Naming) -> None:
        self.steps = steps
        self.program = program
        self.variables = variables
        self.naming = naming
        self.sign = -1 if naming.maximizes else 1

    def affine(self, row: Row) -> sympy.Expr:
        return sympy.Add(*(to_sympy(c) * (self.variables[j - 1] if j else 1) for j, c in row.items()))

    def own_variables(self, k: int) -> Variables:
        return symbols_of(self.naming.inner[k] if self.naming.inner else None, self.program.constraints[k].n)

    def explain(self, claim: Claim, proof: Duality) -> None:
        steps = self.steps
        steps.say(
            "Maximize " if self.sign < 0 else "Minimize ",
            self.sign * self.affine(self.program.objective),
            " subject to",
        )
        with steps.indented():
            for k in steps.some(range(len(self.program.constraints))):
                steps.say(f"({k + 1}) ", *self.constraint(k))
        self.state(claim)
        if proof.point is not None:
            value = self.sign * row_at(self.program.objective, (ONE, *proof.point.values))
            steps.say(
                "The point ", self.variables, EQUALS, proof.point.values, " is feasible, with the value ", value, "."
            )
        if proof.ray is not None:
            steps.say("It stays feasible, and the objective improves, along the direction ", proof.ray.values, ".")
        if proof.dual is not None:
            self.multipliers(claim, proof.dual)
        for side, constant in ((proof.point, ONE), (proof.ray, ZERO)):
            if side is not None:
                self.memberships(side, constant)
        if proof.dual is not None:
            self.dual_memberships(proof.dual)

    def state(self, claim: Claim) -> None:
        if claim.name != "optimum":
            return self.steps.say(f"Claim: the program is {claim.name}.")
        bounds = [None if bound is None else self.sign * bound for bound in (claim.lower, claim.upper)][:: self.sign]
        sides = zip(("at least ", "at most "), bounds, strict=True)
        return self.steps.say("Claim: the optimum is ", *joined(side for side in sides if side[1] is not None), ".")

    def constraint(self, k: int) -> list[Any]:
        constraint, x = self.program.constraints[k], self.own_variables(k)
        if not self.steps.fits(len(constraint.rows) // 2):
            return [f"{len(constraint.rows)} affine rows lie in the {constraint.cone} cone"]
        rows = list(map(self.affine, constraint.rows))
        if constraint.cone in ("zero", "nonnegative"):
            return joined([row, EQUALS if constraint.cone == "zero" else AT_LEAST, ZERO] for row in rows)
        if constraint.cone == "second-order":
            squares = (to_sympy(w) * row**2 for w, row in zip(constraint.weights, rows[1:], strict=True))
            return [sympy.sqrt(sympy.Add(*squares), evaluate=False), AT_MOST, rows[0]]
        if (module := constraint.module) is not None:
            conditions = _conditions(module.region, x)
            where = [" lies in the quadratic module of ", *conditions] if conditions else [" is a sum of squares"]
            limit = [] if module.degree is None else [f", up to degree {module.degree}"]
            return [to_expression(dict(zip(module.basis, rows, strict=True)), x), *where, *limit]
        form = Form.from_htms(*constraint.shape, rows)
        shown = matrix_of(form.rows) if form.d == 2 else label_expression(form.terms, x)
        return [shown, f" is {_CONES[constraint.cone]}"]

    def multipliers(self, claim: Claim, dual: Multipliers) -> None:
        steps = self.steps
        steps.say("Pair each constraint with its multiplier. At a feasible point no pairing is negative.")
        with steps.indented():
            for k in steps.some([k for k, values in enumerate(dual.values) if any(values)]):
                steps.say(f"({k + 1}) ", dual.values[k])
        if claim.name == "infeasible":
            steps.say("But the pairings add up to a negative constant.")
        else:
            how = "plus" if self.sign < 0 else "less"
            steps.say(f"The objective {how} all pairings is a constant, which bounds the optimum as claimed.")

    def memberships(self, side: Feasible, constant: fmpq) -> None:
        for k, (constraint, proof) in enumerate(zip(self.program.constraints, side.proofs, strict=True)):
            if proof is None:
                continue
            values = [row_at(row, (constant, *side.values)) for row in constraint.rows]
            x = self.own_variables(k)
            self.steps.say(f"Constraint ({k + 1}) holds {'at the point' if constant else 'along the direction'}:")
            with self.steps.indented():
                if (module := constraint.module) is not None:
                    _inequality_steps(self.steps, proof, Inequality(module.polynomial(values), module.region), x)
                else:
                    FormSteps(self.steps, x).explain(proof, Form.from_htms(*constraint.shape, values), constraint.cone)

    def dual_memberships(self, dual: Multipliers) -> None:
        steps = self.steps
        for k, (constraint, proof) in enumerate(zip(self.program.constraints, dual.proofs, strict=True)):
            if proof is None:
                continue
            if isinstance(proof, MomentTable):
                steps.say(f"Multiplier ({k + 1}) extends to moments whose localizing matrices are semidefinite.")
            elif constraint.module is not None and isinstance(proof, Atoms):
                steps.say(f"Multiplier ({k + 1}) takes values at points of the set, with nonnegative weights:")
                with steps.indented():
                    for weight, point in steps.some(list(zip(proof.weights, proof.points, strict=True))):
                        steps.say(weight, " at ", point)
            elif (cone := _DUAL_CONES.get(constraint.cone)) is not None:
                steps.say(f"Multiplier ({k + 1}) is {_CONES[cone]}:")
                with steps.indented():
                    form = Form.from_htms(*constraint.shape, dual.values[k])
                    FormSteps(steps, self.own_variables(k)).explain(proof, form, cone)
