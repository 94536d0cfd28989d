"""A grammar as people and other programs read it: summaries, pictures, text files and samples."""
