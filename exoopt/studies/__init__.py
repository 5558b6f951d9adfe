"""Studies: one case solved many times, on any executor."""
