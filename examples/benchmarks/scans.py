"""Scans of two parameters on a grid, against `check_copositive` at a sample that includes the boundary."""

import numpy as np
import sympy
from common import is_quick, print_table, timed, warm_up

import polycp

s, t, x, y, z = sympy.symbols("s t x y z")
FAMILIES = {
    "3 × 3": polycp.SymmetricTensor.from_array([[1, s, t], [s, 1, s * t], [t, s * t, 1]]),
    "4 × 4": polycp.SymmetricTensor.from_array([[1, s, t, 1], [s, 1, s * t, t], [t, s * t, 2, s], [1, t, s, 1]]),
    "ternary cubic": polycp.SymmetricTensor.from_form(x**3 + y**3 + z**3 + 3 * s * x * y * z + t * x**2 * y, [x, y, z]),
}


def measure(name, side, checks):
    first, second = np.meshgrid(*[np.round(np.linspace(-2, 2, side), 4)] * 2)
    scan, seconds = timed(lambda: polycp.scan_copositive(FAMILIES[name], {s: first, t: second}), repeats=2)
    rng = np.random.default_rng(0)
    edge = np.flatnonzero((scan != np.roll(scan, 1, 1)) | (scan != np.roll(scan, -1, 1)))
    sample = [*rng.choice(edge, checks // 2), *rng.choice(scan.size, checks // 2)]
    points = ({s: sympy.Rational(str(first.flat[k])), t: sympy.Rational(str(second.flat[k]))} for k in sample)
    answers = [polycp.check_copositive(FAMILIES[name].subs(point)).answer for point in points]
    agreed = sum(answer == scan.flat[k] for k, answer in zip(sample, answers, strict=True))
    return name, scan.size, seconds, f"{agreed} of {checks}"


if __name__ == "__main__":
    size = (9, 4) if is_quick(__doc__) else (321, 1000)
    warm_up()
    print_table(["family", "points", "seconds", "agree"], (measure(name, *size) for name in FAMILIES))
