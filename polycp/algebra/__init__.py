"""Exact arithmetic, its sympy views, and the monomial order as tables for numpy."""
