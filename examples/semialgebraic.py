"""A polynomial minimized over a semialgebraic set: the largest t with p − t in the set's quadratic module."""

import sympy

import polycp

x, y, t = sympy.symbols("x y t")
p = x**3 - 4 * x * y + y
half_disc = polycp.QuadraticModule([1 - x**2 - y**2, y], variables=[x, y])

solution = polycp.maximize(t, [half_disc.contains(p - t)])
(point,) = solution.identities[0].points
print(f"{solution}\nattained at {point}")
assert abs(p.subs({x: point[0], y: point[1]}) - solution.value) < 1e-6

exact = solution.certify()
identity = exact.certificates[0].identity()
print(f"\np ≥ {exact.value} is proved, at a cost of {exact.cost:.1e}:\n{identity}")
assert sympy.expand(identity.lhs - identity.rhs) == 0
