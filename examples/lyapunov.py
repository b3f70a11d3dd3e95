"""A Lyapunov function for x′ = y − x³, y′ = −x − y: found by a program, made exact, and proved."""

import sympy

import polycp

x, y = sympy.symbols("x y")
plane = polycp.QuadraticModule([], [x, y])
candidate = polycp.unknown_polynomial("k", [x, y], degree=2)
rate = candidate.diff(x) * (y - x**3) + candidate.diff(y) * (-x - y)

conditions = [
    sympy.Eq(candidate.subs({x: 0, y: 0}), 0),
    plane.contains(candidate - x**2 - y**2),
    plane.contains(-rate - x**4 - y**2),
]
exact = polycp.minimize(candidate.coeff(x, 2), conditions).certify()
print(f"V = {exact[candidate]}\nV′ = {sympy.expand(exact[rate])}")

away = [sympy.Ne(x, 0) | sympy.Ne(y, 0)]
for claim in (exact[candidate] > 0, exact[rate] < 0):
    verdict = polycp.prove(claim, away)
    print(f"{claim} away from the origin: {verdict.headline}")
    assert verdict.answer and verdict.certificate.verify()
