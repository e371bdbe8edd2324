"""What a model offers to the environments of `bml_od.rl`."""
