"""All that goes beyond the paper, a file each. `hooks` joins them to a step."""
