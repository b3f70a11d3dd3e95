"""A claim with its proof: verifying it, storing it and showing it."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import sympy
from flint import fmpq

from polycp import limits
from polycp.algebra import monomials, polynomials
from polycp.algebra.latex import latex
from polycp.algebra.rationals import to_sympy
from polycp.algebra.tensor import SymmetricTensor
from polycp.certificates import proof as fields
from polycp.certificates import views
from polycp.certificates.atoms import Atoms
from polycp.certificates.flat import Flat
from polycp.certificates.identity import Identity, Statement
from polycp.certificates.point import Point, evaluate
from polycp.certificates.proof import Meter, field, require
from polycp.certificates.separator import Separator
from polycp.certificates.supports import Supports
from polycp.errors import InputError, InvalidProof, TooLarge

FORMAT, VERSION = "polycp-certificate", 1
Proof: TypeAlias = Atoms | Flat | Point | Separator | Identity | Supports
_P = TypeVar("_P")
_CLAIMS: dict[str, tuple[type[Proof], ...]] = {
    "cp": (Atoms, Flat),
    "not-cp": (Separator,),
    "copositive": (Identity, Supports),
    "not-copositive": (Point,),
    "lower-bound": (Identity, Supports),
    "nonnegative": (Identity,),
}
_KINDS = {kind.kind: kind for kinds in _CLAIMS.values() for kind in kinds}


@dataclass(frozen=True, repr=False)
class Certificate:
    """One claim about one tensor or polynomial, with a proof that rational arithmetic alone can check."""

    claim: str
    subject: SymmetricTensor | Statement
    proof: Proof
    shift: Any = None  # the b of a lower bound, as a FLINT rational; `bound` is the sympy view

    def check(self, meter: Meter) -> None:
        """Raise InvalidProof unless the proof establishes the claim."""
        require(isinstance(self.proof, _CLAIMS[self.claim]), f"a proof of kind {self.kind} does not show {self.claim}")
        if isinstance(self.subject, Statement):
            self._part(Identity).check_statement(self.subject, meter)
            return
        known = self.claim == "not-cp" or all(isinstance(y, fmpq) for y in self.subject.entries)
        require(known, "the tensor has an unknown entry")
        self.proof.check(self._shifted(), meter)

    def flaw(self, *, unlimited: bool = False) -> str | None:
        """Why the proof fails, or None if it holds. Raises InputError past the limit on work, unless `unlimited`."""
        try:
            self.check(Meter(None if unlimited else limits.VERIFICATION_WORK))
        except InvalidProof as flaw:
            return str(flaw)
        return None

    def verify(self, *, unlimited: bool = False) -> bool:
        """Whether the proof establishes the claim."""
        return self.flaw(unlimited=unlimited) is None

    def _shifted(self) -> SymmetricTensor:
        if self.shift is None:
            return self.tensor
        return replace(self.tensor, entries=tuple(y - self.shift for y in self.tensor.entries))

    def to_json(self) -> str:
        data: dict[str, Any] = {"format": FORMAT, "version": VERSION, "claim": self.claim}
        if isinstance(self.subject, Statement):
            data["variables"] = list(map(str, self.subject.variables))
            data["polynomial"] = fields.polynomial_data(self.subject.polynomial)
            data["generators"] = list(map(fields.polynomial_data, self.subject.generators))
            data["equations"] = list(map(fields.polynomial_data, self.subject.equations))
        else:
            htms = [None if y is None else str(y) for y in self.subject.entries]
            data["tensor"] = {"n": self.subject.n, "d": self.subject.d, "htms": htms}
            if self.subject.symbols:
                data["variables"] = list(map(str, self.subject.symbols))
        if self.shift is not None:
            data["bound"] = str(self.shift)
        return json.dumps(data | {"proof": {"kind": self.kind, **self.proof.to_data()}}, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str | bytes) -> Certificate:
        """Read a certificate, without verifying it. Raises InputError if it is malformed."""
        data = _parse(text)
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError(f'this is not a certificate: it lacks "format": "{FORMAT}"')
        if field(data, "version", int) != VERSION:
            raise InputError(f"certificate version {data['version']!s:.20} is unknown; this polycp reads {VERSION}")
        claim, proof = field(data, "claim", str), field(data, "proof", dict)
        for what, name, known in (("claim", claim, _CLAIMS), ("kind of proof", field(proof, "kind", str), _KINDS)):
            if name not in known:
                raise InputError(f"the {what} {name!r:.40} is unknown; expected one of {', '.join(known)}")
        subject: SymmetricTensor | Statement
        if claim == "nonnegative":
            subject = _read_statement(data)
            n, d = len(subject.variables), 1
        else:
            subject = _read_tensor(data)
            n, d = subject.n, subject.d
        shift = fields.read_rational(field(data, "bound", str), "the bound") if claim == "lower-bound" else None
        return cls(claim, subject, _KINDS[proof["kind"]].from_data(proof, n, d), shift)

    def _part(self, kind: type[_P]) -> _P:
        if not isinstance(self.proof, kind):
            hint = '; ask for one with method="preordering"' if self.kind == "supports" and kind is Identity else ""
            raise AttributeError(f"a proof of kind {self.kind} has no such part{hint}")
        return self.proof

    @property
    def kind(self) -> str:
        return self.proof.kind

    @property
    def tensor(self) -> SymmetricTensor:
        if isinstance(self.subject, Statement):
            raise AttributeError("the claim nonnegative is about a polynomial; see identity()")
        return self.subject

    @property
    def bound(self) -> sympy.Rational | None:
        """The b of a `lower-bound`."""
        return to_sympy(self.shift)

    @cached_property
    def atoms(self) -> tuple[tuple[sympy.Expr, tuple[sympy.Expr, ...]], ...]:
        """The (weight, point) pairs of `atoms` or `flat`: rational or algebraic numbers."""
        proof = self.proof if isinstance(self.proof, Flat) else self._part(Atoms)
        return tuple(proof.atoms(self.tensor.n))

    @property
    def point(self) -> tuple[sympy.Rational, ...]:
        """Where the form is negative."""
        return tuple(map(to_sympy, self._part(Point).point))

    @property
    def value(self) -> sympy.Rational:
        """The negative number in a refutation: the form at the point, or the inner product with the separator."""
        if isinstance(self.proof, Separator):
            return to_sympy(self.proof.inner(self.tensor))
        return to_sympy(evaluate(self.tensor, self._part(Point).point))

    @property
    def separator(self) -> Certificate:
        """The separator's own certificate of copositivity; its `.tensor.form` is the separating form."""
        proof = self._part(Separator)
        return Certificate("copositive", proof.like(self.tensor), proof.proof)

    @property
    def vectors(self) -> sympy.ImmutableMatrix:
        """The vectors of `supports`, as rows."""
        return sympy.ImmutableMatrix([list(map(to_sympy, u)) for u in self._part(Supports).vectors])

    def _view(self) -> views.IdentityView:
        subject = self.subject if isinstance(self.subject, Statement) else self._shifted()
        return views.IdentityView.of(self._part(Identity), subject)

    def identity(self, *, homogeneous: bool = True) -> sympy.Eq:
        """The identity in weighted squares, with `expand(lhs - rhs) == 0`: in all n variables, or else in x̄."""
        return self._view().equation(homogeneous)

    @property
    def squares(self) -> tuple[views.GramTerm, ...]:
        """Each multiplier of an identity, with its monomial basis and Gram matrix."""
        return self._view().gram_terms()

    @property
    def ideal(self) -> tuple[tuple[sympy.Expr, sympy.Expr], ...]:
        """Each (multiplier, equation) pair of an identity."""
        return self._view().ideal_terms()

    def to_latex(self) -> str:
        """The proof, for math mode."""
        if isinstance(self.proof, (Atoms, Flat)):
            return views.atoms_latex(self.atoms, self.tensor.d)
        if isinstance(self.proof, Point):
            return rf"f{views.tuple_latex(self.point)} = {latex(self.value)} < 0"
        if isinstance(self.proof, Separator):
            inner = self.separator
            return (
                rf"\begin{{gathered}} \mathcal{{B}}(x) = {latex(inner.tensor.form)} \\ \langle \mathcal{{A}}, "
                rf"\mathcal{{B}} \rangle = {latex(self.value)} < 0 \\ {inner.to_latex()} \end{{gathered}}"
            )
        if isinstance(self.proof, Supports):
            return views.supports_latex(self.vectors)
        return views.equation_latex(self.identity())

    def _repr_latex_(self) -> str | None:
        return f"$${self.to_latex()}$$" if len(self.to_json()) < 20_000 else None  # longer ones stall a browser

    def __repr__(self) -> str:
        return f"Certificate(claim={self.claim!r}, kind={self.kind!r})"


def _parse(text: str | bytes) -> Any:
    if not isinstance(text, (str, bytes)):
        raise InputError(f"a certificate is JSON text, not {type(text).__name__}")
    if len(text) > limits.FILE_BYTES:
        raise TooLarge(f"the certificate is above the limit of {limits.FILE_BYTES // 2**20} MiB")
    try:
        return json.loads(text.lstrip("\ufeff") if isinstance(text, str) else text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the certificate is not valid JSON: {error}") from None


def _symbols(names: list[Any]) -> polynomials.Variables | None:
    usable = all(isinstance(name, str) and name and name.isprintable() for name in names)
    return tuple(map(sympy.Symbol, names)) if usable and len(set(names)) == len(names) else None


def _read_tensor(data: Any) -> SymmetricTensor:
    tensor = field(data, "tensor", dict)
    n, d = field(tensor, "n", int), field(tensor, "d", int)
    limits.check_shape(n, d)
    texts = fields.read_list(field(tensor, "htms", list), "the tensor's htms", monomials.count(n, d))
    entries = tuple(None if text is None else fields.read_rational(text, "the tensor") for text in texts)
    names = data.get("variables")
    return SymmetricTensor(
        n, d, entries, False, _symbols(names) if isinstance(names, list) and len(names) == n else None
    )


def _read_statement(data: Any) -> Statement:
    names = field(data, "variables", list)
    n = len(names)
    limits.check_shape(n + 1, 2)
    generators, equations = (
        tuple(fields.read_polynomial(terms, n) for terms in field(data, key, list))
        for key in ("generators", "equations")
    )
    polynomial = fields.read_polynomial(field(data, "polynomial", list), n)
    return Statement(_symbols(names) or polynomials.default_variables(n), polynomial, generators, equations)
