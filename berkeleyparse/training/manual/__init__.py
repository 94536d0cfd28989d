"""The unlexicalised grammar of Klein and Manning 2003, whose subsymbols are read off the trees."""
