"""Belief propagation, and the certificate that its messages give."""
