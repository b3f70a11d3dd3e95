"""Symmetric tensors, their dehomogenization and their rescaling."""
