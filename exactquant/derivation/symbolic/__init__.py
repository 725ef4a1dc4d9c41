"""The algebra of a derivation: from a source to checked formulas for f, F, Q, G, the levels and the MMSE."""
