"""Ways to reach a proof."""
