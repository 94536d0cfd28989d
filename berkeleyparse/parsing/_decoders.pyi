"""Only other kernels call this one, through _decoders.pxd."""
