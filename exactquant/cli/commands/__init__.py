"""One command per file. Each has a function `command`, and imports the library only inside it."""
