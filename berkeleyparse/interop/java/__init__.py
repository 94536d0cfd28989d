"""The Java Berkeley Parser's ``.gr`` files, read as data and converted to models."""
