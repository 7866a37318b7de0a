"""The machinery that runs solvers: turns, the clock and the callback."""
