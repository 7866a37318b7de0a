"""Ways to choose what each link does."""
