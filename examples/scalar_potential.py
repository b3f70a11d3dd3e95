"""For which couplings is the potential of two Higgs doublets bounded below?

The doublets enter through their squared norms h₁ and h₂, and through r = Re(Φ₁†Φ₂), with r² ≤ h₁·h₂.
"""

import numpy as np
import sympy

import polycp

h1, h2, r, x, y = sympy.symbols("h1 h2 r x y")
l3, l4, l6 = sympy.symbols("lambda3 lambda4 lambda6")
potential = h1**2 + h2**2 + l3 * h1 * h2 + l4 * r**2 + l6 * r * (h1 + h2)
orbits = [h1 >= 0, h2 >= 0, r**2 <= h1 * h2]

# With parallel doublets of lengths x and y, the potential is a quartic form.
parallel = potential.subs({h1: x**2, h2: y**2, r: -x * y})
print("with λ₆ = 0, parallel doublets need", polycp.copositive_conditions(parallel.subs(l6, 0), [x, y]))
print("with λ₃ = 1 and λ₄ = −1 they need", polycp.copositive_conditions(parallel.subs({l3: 1, l4: -1}), [x, y]))

# That condition is necessary. The whole orbit space shows that it is sharp.
for mixing in (1, sympy.Rational(1001, 1000)):
    verdict = polycp.prove(potential.subs({l3: 1, l4: -1, l6: mixing}) >= 0, orbits)
    print(f"λ₆ = {mixing}: {verdict.headline}", verdict.counterexample or "")
    assert verdict.exact and verdict.answer is (mixing == 1)

grid = np.linspace(-3, 3, 100)
scan = polycp.scan_copositive(parallel.subs(l4, -1), {l3: grid[:, None], l6: grid})
print(f"{scan.sum()} of {scan.size} couplings are stable along parallel doublets")
