"""The one door from text, sympy, numpy and pandas to exact data. It decides what is rounded, and what is assumed."""
