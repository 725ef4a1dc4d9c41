"""Pictures, drawn from a source and plain values. Matplotlib loads only when one is drawn."""
