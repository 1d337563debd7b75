"""Takes one analyte's events through the checks, and turns their findings into states and incidents."""
