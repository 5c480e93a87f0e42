"""Pictures, exports, sweeps and comparisons of plans."""
