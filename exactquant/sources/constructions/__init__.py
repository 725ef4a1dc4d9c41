"""Sources built from other sources: mixtures and truncations."""
