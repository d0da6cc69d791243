"""Sound devices, takes, and the guided sequence of runs."""
