"""What every package may use: threads, compiled kernels and safe output files."""
