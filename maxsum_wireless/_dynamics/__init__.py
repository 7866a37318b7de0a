"""Scheduling over time: fading, traffic and queues."""
