"""The stability number of a graph is the least t that makes t·(I + A) − J copositive. Three hierarchies bound it."""

import sympy

import polycp

n, t = 5, sympy.Symbol("t")
pentagon = sympy.Matrix(n, n, lambda i, j: int((i - j) % n in (1, n - 1)))
matrix = t * (sympy.eye(n) + pentagon) - sympy.ones(n)

for hierarchy, levels in ((polycp.Polya, range(4)), (polycp.Parrilo, range(2))):
    for level in levels:
        solution = polycp.minimize(t, [hierarchy(matrix, level)])
        print(f"{hierarchy.__name__}, level {level}: {solution.headline}")

# The preordering comes with a stable set, so it bounds the number from both sides.
solution = polycp.minimize(t, [polycp.Copositive(matrix)])
print(f"\nα = {solution.exact_value}, because:\n{solution.certificate.explain()}")
assert solution.exact_value == 2 and solution.certificate.verify()
