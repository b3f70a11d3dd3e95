"""`polycp verify`. It loads no numpy, scipy or sympy unless it has to explain."""

from __future__ import annotations

import argparse

from polycp.algebra.exact.field import Algebraic, Number
from polycp.algebra.exact.numbers import to_float
from polycp.certificates.certificate import Certificate
from polycp.cli.output import NO, YES, fail, show, worst
from polycp.errors import InputError
from polycp.formats.sources import read_source
from polycp.formats.text import decode


def verify_all(arguments: argparse.Namespace) -> int:
    return worst([_verify(source, arguments) for source in arguments.inputs])


def _verify(source: str, arguments: argparse.Namespace) -> int:
    try:
        certificate = Certificate.from_json(read_text(source))
        flaw = certificate.flaw(unlimited=arguments.unlimited)
    except (InputError, MemoryError) as error:
        return fail(source, error, arguments.json)
    facts = {"valid": flaw is None, "claim": certificate.claim, "kind": certificate.kind, "reason": flaw}
    facts |= {"read_as": str(certificate.subject), "rounded": certificate.naming.rounded}
    text = (
        f"{source}: valid: {_claim(certificate)}, by {certificate.kind}"
        if flaw is None
        else f"{source}: invalid: {flaw}"
    )
    text += f"\nread as: {facts['read_as']}"
    if flaw is None and (arguments.explain or arguments.full):
        facts["explanation"] = certificate.explain(full=arguments.full)
        text += f"\n{facts['explanation']}"
    show(source, facts if arguments.json else None, text)
    return YES if flaw is None else NO


def read_text(source: str) -> str:
    data = read_source(source)
    return decode(data, None) if isinstance(data, bytes) else data


def _claim(certificate: Certificate) -> str:
    claim = certificate.statement
    sign = -1 if certificate.naming.maximizes else 1

    def shown(bound: Number | None, missing: str) -> str:
        if bound is None:
            return missing
        return f"≈{to_float(sign * bound):.15g}" if isinstance(bound, Algebraic) else str(sign * bound)

    if claim.name != "optimum":
        return f"{claim.name} {shown(claim.lower, '')}".strip()
    lower, upper = (claim.lower, claim.upper)[::sign]
    return f"optimum in [{shown(lower, '-inf')}, {shown(upper, 'inf')}]"
