"""Whole studies: their settings, running them, and what they leave behind."""
