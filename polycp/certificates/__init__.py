"""Proofs as data, one file per kind, with the verifier. This is the trusted core: it holds no floats."""
