"""Trees: the type, and how they are read, normalised, binarised and drawn."""
