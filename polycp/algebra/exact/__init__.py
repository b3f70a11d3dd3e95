"""Numbers, fields, polynomials and matrices over FLINT. The verifier rests on this alone: no numpy, scipy or sympy."""
