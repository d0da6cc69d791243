"""A time-domain rotor simulator."""
