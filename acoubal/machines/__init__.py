"""Machines with more than unbalance: a coupling hub, periodic forces, orbits and models."""
