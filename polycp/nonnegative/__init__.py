"""Polynomial inequalities on a set."""
