"""Sensor profiles that ship with acoubal. Each TOML file here is found by its name."""
