"""The trusted core: one file for each rule of the certificate format, and nothing else.

Rules are written over an ordered field. They use `algebra.exact` alone, which also holds the limits on work.
"""
