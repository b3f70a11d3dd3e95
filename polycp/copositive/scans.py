"""`scan_copositive`: one family of tensors, at many values of its parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from polycp.algebra.exact.labels import Label, by_labels
from polycp.algebra.exact.numbers import to_float
from polycp.algebra.exact.sparse import SparsePolynomial
from polycp.algebra.monomials import Array
from polycp.algebra.symbolic.number_fields import to_sympy
from polycp.copositive.check import check_copositive
from polycp.copositive.screening import DOUBT, screened
from polycp.errors import InputError
from polycp.options import Options, Settings
from polycp.reading.numbers import read_entry
from polycp.reading.polynomials import read_polynomials
from polycp.reading.symbols import read_variables
from polycp.tensors.tensor import SymmetricTensor, as_tensor, is_form

if TYPE_CHECKING:
    from typing_extensions import Unpack

_CHUNK = 2**13  # points, whose minors then stay in the cache
_RANGE = 1e40  # of an entry's terms, within which no minor underflows or overflows
_MOST_TERMS = 10_000  # of one entry, so that the screening's margin covers its rounding


class Scan(np.ma.MaskedArray):
    """Answers, masked where they are unknown. `values` has each parameter's array, in the same shape."""

    values: dict[sympy.Symbol, Array]


def scan_copositive(
    tensor: Any, values: Mapping[Any, Any], *, variables: Any = None, **options: Unpack[Settings]
) -> Scan:
    """Is a matrix or form copositive, at each value of its parameters? The arrays of values are broadcast together.

    A float is the decimal that it prints as, and no tolerance is granted. Floats decide only with a rigorous margin.
    The other points go to `check_copositive`, each with these options. The result is a masked array of Booleans.

    >>> polycp.scan_copositive([[1, t], [t, 4]], {t: [-3, -2, 0]}).tolist()
    [False, True, True]
    """
    settings: Any = {"progress": False, **options, "tolerance": 0}
    Options.read(settings)
    arrays = _read_values(values)
    parameters = tuple(arrays)
    if variables is None and isinstance(tensor, sympy.Expr) and is_form(tensor):
        variables = read_variables(tensor.free_symbols - set(parameters))
    family = as_tensor(tensor, variables)
    entries = [sympy.sympify(to_sympy(entry), strict=True) for entry in family.with_symbols().entries]
    if missing := set().union(*(entry.free_symbols for entry in entries)) - set(parameters):
        raise InputError(f"no values are given for {', '.join(sorted(map(str, missing)))}")
    tables = list(map(by_labels, read_polynomials(entries, parameters)[0]))
    polynomials = list(map(SparsePolynomial, tables))
    points = np.array([array.ravel() for array in arrays.values()], dtype=float)
    answers = np.empty(points.shape[1], dtype=int)
    with np.errstate(all="ignore"):
        for start in range(0, len(answers), _CHUNK):
            floats, sizes, is_tame = _entries_at(tables, points[:, start : start + _CHUNK])
            answers[start : start + _CHUNK] = np.where(is_tame, screened(family.n, family.d, floats, sizes), DOUBT)
    for k in np.flatnonzero(answers == DOUBT).tolist():
        point = [read_entry(array.flat[k])[0] for array in arrays.values()]
        exact = SymmetricTensor(family.n, family.d, tuple(p.at(point) for p in polynomials))
        verdict = check_copositive(exact, **settings)
        answers[k] = int(verdict.answer is True) if verdict.exact else DOUBT
    answers = answers.reshape(arrays[parameters[0]].shape)
    scan = Scan(answers == 1, mask=answers == DOUBT, fill_value=False)
    scan.values = arrays
    return scan


def _read_values(values: Any) -> dict[sympy.Symbol, Array]:
    if not isinstance(values, Mapping) or not values:
        raise InputError("give the parameters' values as a dict, such as {t: [0, 1, 2]}")
    parameters = read_variables(list(values))
    try:
        arrays = np.broadcast_arrays(*map(np.asarray, values.values()))
        is_usable = all(a.dtype.kind in "iufO" and np.isfinite(a.astype(float)).all() for a in arrays)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"the values must be arrays of real numbers that broadcast together: {error}") from None
    if not is_usable or any(isinstance(v, str) for a in arrays if a.dtype.kind == "O" for v in a.flat):
        raise InputError("the values must be finite real numbers")
    # A narrower float prints as another decimal than the double that it equals.
    wide = (a.astype(str).astype(float) if a.dtype.kind == "f" and a.itemsize < 8 else a for a in arrays)
    return dict(zip(parameters, wide, strict=True))


def _entries_at(tables: list[dict[Label, Any]], points: Array) -> tuple[Array, Array, Array]:
    """With their sizes, and whether every product stayed well within the range of floats."""
    values, sizes = np.zeros((2, len(tables), points.shape[1]))
    is_tame = np.full(points.shape[1], max(map(len, tables)) <= _MOST_TERMS)
    for k, table in enumerate(tables):
        for label, c in table.items():
            term = np.full(points.shape[1], to_float(c))
            is_zero = (points[list(label)] == 0).any(axis=0)
            for factor in (1.0, *points[list(label)]):
                term *= factor
                is_tame &= (is_zero & np.isfinite(term)) | ((np.abs(term) > 1 / _RANGE) & (np.abs(term) < _RANGE))
            values[k] += term
            sizes[k] += np.abs(term)
    return values, sizes, is_tame
