"""The stability number α of a graph as a copositive program: 1/α is the largest t with I + A − t·J copositive."""

import sympy

import polycp

n, t = 5, sympy.Symbol("t")
pentagon = sympy.Matrix(n, n, lambda i, j: int((i - j) % n in (1, n - 1)))

solution = polycp.maximize(t, [polycp.Copositive(sympy.eye(n) + pentagon - t * sympy.ones(n))])
print(solution)

# A stable set bounds α from below, and a proof of copositivity from above.
print(f"\nα = {1 / solution.exact_value}, because:\n{solution.certificate.explain()}")
assert solution.exact_value == sympy.Rational(1, 2) and solution.certificate.verify()
