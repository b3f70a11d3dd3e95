"""What a lower layer asks of a higher one: mostly a result, after its call has ended."""

from __future__ import annotations

import contextlib

from polycp.algebra.exact.numbers import ZERO
from polycp.certificates.certificate import Certificate
from polycp.copositive.check import find_identity_for
from polycp.cp.fewest_atoms import shortened as shortened
from polycp.errors import OutOfTime
from polycp.options import Options
from polycp.stages.engine import holds
from polycp.stages.run import Run
from polycp.statements.inequalities.check import find_identity_on
from polycp.statements.strictness import check_strictly as check_strictly
from polycp.verifier.identity import Identity
from polycp.verifier.proof import Inequality

_SECONDS = 60.0  # for an identity


def identity_behind(certificate: Certificate) -> Identity | None:
    """A plain identity for a form or an inequality that has been proved in another way."""
    claim = certificate.statement
    with Run(Options(time_limit=_SECONDS, progress=False)) as run, contextlib.suppress(OutOfTime):
        if isinstance(claim.subject, Inequality):
            found = find_identity_on(claim.subject, run)
        else:
            found = find_identity_for(certificate.tensor.exact.lowered(claim.lower or ZERO), run)
        if found is not None and holds(claim, found):
            return found
    return None
