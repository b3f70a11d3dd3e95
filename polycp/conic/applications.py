"""The nearest CP tensor and CP completion (sections 5.2 and 5.3 of the paper)."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy

from polycp.algebra import monomials
from polycp.algebra.tensor import as_tensor
from polycp.conic.optimize import optimize
from polycp.conic.problem import read_problem
from polycp.options import Options, Run, Settings
from polycp.programs.constraints import CP, SecondOrder
from polycp.results.solution import Solution

if TYPE_CHECKING:
    from typing_extensions import Unpack


def nearest_cp(tensor: Any, method: str = "auto", **options: Unpack[Settings]) -> Solution:
    """The CP tensor nearest in the Hilbert–Schmidt norm: `.tensor`, at the distance `.value`. See `minimize`."""
    given = as_tensor(tensor)
    given.numbers("nearest_cp")
    distance = sympy.Dummy("distance")
    nearest = replace(given, entries=tuple(sympy.Dummy(f"w{i}") for i in range(len(given.entries))), rounded=False)
    with Run(Options.read(options)) as run:
        problem = read_problem(distance, [CP(nearest), SecondOrder(nearest - given, distance)], 1)
        return optimize(replace(problem, floor=0.0), method, run)


def complete_cp(tensor: Any, method: str = "auto", *, objective: Any = None, **options: Unpack[Settings]) -> Solution:
    """Fill in the unknown entries (None, NaN or symbols) so that the tensor is CP. See `minimize`.

    The default objective is the sum of the unknown entries over all n^d positions, as in the paper.
    """
    partial = as_tensor(tensor).with_symbols()
    entries = zip(monomials.multinomials(partial.n, partial.d), partial.entries, strict=True)
    total = sympy.Add(*(m * y for m, y in entries if isinstance(y, sympy.Basic)), evaluate=False)
    with Run(Options.read(options)) as run:
        problem = read_problem(total if objective is None else objective, [CP(partial)], 1)
        return optimize(replace(problem, floor=0.0) if objective is None else problem, method, run)
