"""The pages of samples, readings and files."""
