"""The steps from files to a solution, joined up."""
