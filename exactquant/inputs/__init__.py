"""What users type or save as arguments: lists, masses, labels, and calls such as `name(arguments)`."""
