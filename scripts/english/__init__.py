"""The training data of the English models."""
