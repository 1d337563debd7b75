"""The pages of the laboratory, an instrument and an analyte."""
