"""Bridges to other tools. Each imports its library, an extra, only when it is used."""
