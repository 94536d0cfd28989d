"""A latent-variable constituency parser."""

__version__ = "0.1.0"
