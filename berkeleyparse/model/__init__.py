"""A model, its tuning, its file and the checks on it."""
