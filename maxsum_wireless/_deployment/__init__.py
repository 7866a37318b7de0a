"""Ways to draw a network at random."""
