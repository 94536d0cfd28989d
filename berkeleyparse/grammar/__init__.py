"""The model: base grammar, lexicon, refinements, their projections and the model file."""
