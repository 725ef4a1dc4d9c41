"""Reading tables of data, and writing quantizers for other programs."""
