"""Equations -> a compiled numba function that steps many oscillators at once."""
