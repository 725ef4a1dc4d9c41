"""How a derivation is written out: as text, Markdown or LaTeX."""
