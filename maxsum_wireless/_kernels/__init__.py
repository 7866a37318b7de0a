"""Compiled loops. They take arrays only, allocate nothing and trust their callers."""
