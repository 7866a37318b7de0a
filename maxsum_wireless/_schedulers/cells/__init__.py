"""Schedulers for cells, which pick a user as well as a choice of the scheme."""
