"""Sparse least squares: equations, ordering, factorisation and covariances."""
