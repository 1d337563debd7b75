"""The pages of runs, and of what is still to be rerun."""
