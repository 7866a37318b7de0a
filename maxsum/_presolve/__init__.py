"""Reformulations: other problems to solve instead, each with its way back."""
