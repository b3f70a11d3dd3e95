"""The stability number α of a graph as a copositive program: 1/α is the largest t with I + A − t·J copositive."""

import sympy

import polycp

n, t = 5, sympy.Symbol("t")
pentagon = sympy.Matrix(n, n, lambda i, j: int((i - j) % n in (1, n - 1)))

solution = polycp.maximize(t, [polycp.Copositive(sympy.eye(n) + pentagon - t * sympy.ones(n))])
print(solution)

# That optimum is numerical. At a nearby rational t there is an exact identity, which bounds α from above.
exact = solution.certify()
print(f"\nα ≤ {1 / exact[t]}, because", exact.certificates[0].identity())
assert exact[t] == sympy.Rational(1, 2) and exact.certificates[0].verify()
