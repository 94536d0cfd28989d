"""What every part runs on: arrays, threads, the clock, a cluster, and the vector routines."""
