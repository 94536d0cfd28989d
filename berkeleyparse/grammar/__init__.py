"""The base grammar, its lexicon, its refinements and their projections."""
