"""Shared data, and checks that redo a proof in sympy and plain fractions, apart from polycp's own verifier."""

import copy
import itertools
import json
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import sympy
from hypothesis import strategies as st

import polycp
from polycp import Certificate, SymmetricTensor

ROOT = Path(__file__).parent.parent
PAPER = ROOT / "examples" / "paper"
HORN = [[1, -1, 1, 1, -1], [-1, 1, -1, 1, 1], [1, -1, 1, -1, 1], [1, 1, -1, 1, -1], [-1, 1, 1, -1, 1]]
# Nonnegative and positive definite, with the inner product 5·7 − 10·4 = −5 against the Horn matrix.
PENTAGON_NOT_CP = [[7, 4, 0, 0, 4], [4, 7, 4, 0, 0], [0, 4, 7, 4, 0], [0, 0, 4, 7, 4], [4, 0, 0, 4, 7]]


def paper(name):
    (path,) = (path for path in PAPER.iterdir() if path.stem == name)
    return polycp.load(path)


def labels(n, d):
    return list(itertools.combinations_with_replacement(range(n), d))


def htms_of_atoms(weights, points, n, d):
    atoms = list(zip(weights, points, strict=True))
    return [sum(w * math.prod(u[i] for i in label) for w, u in atoms) for label in labels(n, d)]


def planted(n, d, rank, seed, largest=5, zeros=0.0):
    """A sum of powers of random nonnegative integer vectors."""
    rng = np.random.default_rng(seed)
    points = (rng.integers(1, largest + 1, (rank, n)) * (rng.random((rank, n)) >= zeros)).tolist()
    return SymmetricTensor.from_htms(htms_of_atoms([1] * rank, points, n, d), n=n, d=d)


def transformed(tensor, order, scales):
    """The tensor in permuted and rescaled variables."""
    n, d = tensor.n, tensor.d
    htms = [tensor[tuple(order[i] for i in a)] * math.prod(scales[i] for i in a) for a in labels(n, d)]
    return SymmetricTensor.from_htms(htms, n=n, d=d)


def assert_adds_up(decomposition, tensor, tolerance=0.0):
    assert all(w > 0 for w in decomposition.weights)
    assert all(v >= 0 for point in decomposition.points for v in point)
    rebuilt = htms_of_atoms(decomposition.weights, decomposition.points, tensor.n, tensor.d)
    errors = [abs(sympy.expand(a - b)) for a, b in zip(rebuilt, tensor.htms, strict=True) if b is not None]
    assert max(errors) <= tolerance * max(abs(y) for y in tensor.htms if y is not None)


def assert_identity(certificate):
    """Both forms of the identity expand to 0, and its Gram matrices are semidefinite."""
    for homogeneous in (True, False):
        identity = certificate.identity(homogeneous=homogeneous)
        assert sympy.expand(identity.lhs - identity.rhs) == 0
    for term in certificate.squares:
        gram = np.array(term.gram, dtype=float)
        assert np.linalg.eigvalsh(gram)[0] >= -1e-12 * np.abs(gram).max()


def assert_covers_every_set(certificate):
    matrix, n = sympy.Matrix(certificate.tensor.to_array()), certificate.tensor.n
    vectors = [(u, list(matrix * sympy.Matrix(u))) for u in certificate.vectors.tolist()]
    assert all(max(u) > 0 for u, _ in vectors)
    for subset in (set(s) for size in range(1, n + 1) for s in itertools.combinations(range(n), size)):
        assert any(all(image[i] >= 0 if i in subset else u[i] == 0 for i in range(n)) for u, image in vectors)


def assert_copositive(certificate):
    assert certificate.claim == "copositive"
    (assert_covers_every_set if certificate.kind == "supports" else assert_identity)(certificate)


def assert_proved(verdict, answer=True):
    """Also after a trip through JSON, under the limit on work that a stranger's file gets."""
    assert verdict.answer is answer and verdict.exact, verdict
    assert Certificate.from_json(verdict.certificate.to_json()).verify()
    return verdict.certificate


def circulant(row):
    return sympy.Matrix(len(row), len(row), lambda i, j: row[(j - i) % len(row)])


def disguised(matrix, seed=0):
    """Permuted and rescaled."""
    rng = np.random.default_rng(seed)
    order, scales = rng.permutation(len(matrix)), rng.choice([1, 2, 3, 7, 1000], len(matrix))
    return (np.array(matrix, dtype=object) * np.outer(scales, scales))[np.ix_(order, order)]


def assert_negative_point(verdict, tensor):
    assert verdict.answer is False and verdict.exact
    point = verdict.certificate.point
    assert min(point) >= 0 and tensor.form.subs(dict(zip(tensor.variables, point, strict=True))) < 0


def assert_separated(verdict, tensor):
    assert verdict.answer is False and verdict.exact
    separator = verdict.certificate.separator
    assert (separator.tensor.to_array() * tensor.to_array()).sum() < 0
    assert_copositive(separator)


@st.composite
def tensors(draw, n=(1, 4), d=(1, 4), entries=None):
    n, d = draw(st.integers(*n)), draw(st.integers(*d))
    entries = st.fractions(-5, 5, max_denominator=4) if entries is None else entries
    size = len(labels(n, d))
    return SymmetricTensor.from_htms(draw(st.lists(entries, min_size=size, max_size=size)), n=n, d=d)


@st.composite
def changes_of_variables(draw, n):
    scale = st.sampled_from([1, 1, 2, 7, Fraction(1, 3), 1000, Fraction(1, 10**4)])
    return draw(st.permutations(range(n))), draw(st.lists(scale, min_size=n, max_size=n))


def python(*arguments, **options):
    """Run a fresh interpreter."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=200, **options)


def read(data):
    return Certificate.from_json(json.dumps(data))


def changed(data, path, value):
    data = holder = copy.deepcopy(data)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return data


def places(data, path=()):
    yield path
    if isinstance(data, (dict, list)):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield from places(data[key], (*path, key))
