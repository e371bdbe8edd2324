"""What to simulate. `settings.Scenario` is the place to start. Nothing here needs numba."""
