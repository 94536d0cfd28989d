"""The Java parser's flags, input and output."""
