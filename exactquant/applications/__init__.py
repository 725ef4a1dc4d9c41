"""Choosing the masses, noisy channels and feedback."""
