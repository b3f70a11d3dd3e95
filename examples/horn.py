"""The Horn matrix (section 6 of the paper): two hierarchies of bounds, and an exact identity."""

import sympy

import polycp

horn = polycp.SymmetricTensor.from_array(
    [[1, -1, 1, 1, -1], [-1, 1, -1, 1, 1], [1, -1, 1, -1, 1], [1, 1, -1, 1, -1], [-1, 1, 1, -1, 1]]
)
print("f    =", horn.form)
print("ϖ(f) =", polycp.dehomogenize(horn))

# The tight relaxation is QM[g, λ] + Ideal[h], where the n generators g describe the simplex.
cone = polycp.copositive_program(horn, order=2, method="tight").truncations[0].cone
print("\ng  =", cone.generators[: horn.n])
for i, (multiplier, equation) in enumerate(zip(cone.generators[horn.n :], cone.equations, strict=True), 1):
    print(f"λ{i} = {multiplier}\nh{i} = {sympy.factor(equation)}")

print(f"\n{'method':8} {'order':>5} {'its value':>14} {'proved bound':>14}")
for method in ("putinar", "tight"):
    for order in (2, 3):
        minimum = polycp.minimize_on_simplex(horn, method=method, order=order)
        assert minimum.certificate.verify()
        print(f"{method:8} {order:5} {minimum.relaxation_value:14.6g} {minimum.lower:14.6g}")

certificate = polycp.check_copositive(horn, method="preordering").certificate
identity = certificate.identity()
print("\n(x1 + … + x5)·f =", "\n    + ".join(map(str, identity.rhs.args)))
assert sympy.expand(sum(horn.variables) * horn.form - identity.rhs) == 0
print("sympy confirms the identity. Each term is nonnegative for x ≥ 0, so the matrix is copositive.")
