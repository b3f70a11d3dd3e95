"""Tensors, forms, the monomial order, dehomogenization and exact linear algebra."""
