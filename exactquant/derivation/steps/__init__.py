"""What a derivation says at each step."""
