"""Exact numbers and polynomials as sympy objects."""
