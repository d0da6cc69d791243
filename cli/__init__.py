"""The `acoubal` command."""
