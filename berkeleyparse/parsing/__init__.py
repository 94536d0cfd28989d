"""From sentences to their best trees."""
