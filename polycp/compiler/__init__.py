"""Presolve, lower, solve, lift. The only importer of picos and cvxopt, and only once there is an SDP."""
