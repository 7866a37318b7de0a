"""Ways to bound the optimum."""
