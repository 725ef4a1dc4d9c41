"""Plumbing that every layer shares: lists and masses, text files, terminal text, progress."""
