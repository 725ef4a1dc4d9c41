"""What users are shown: summaries, digits, progress, escaped text, and files written whole."""
