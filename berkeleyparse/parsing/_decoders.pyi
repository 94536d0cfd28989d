"""Only other kernels call this one, through _decode.pxd."""
