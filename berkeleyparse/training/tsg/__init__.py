"""Latent tree substitution grammars (Ferraro, Post and Van Durme 2012)."""
