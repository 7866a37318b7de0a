"""Graphs and results for users; problems and incumbents for solvers."""
