"""How loops are compiled, cached and run."""
