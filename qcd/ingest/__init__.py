"""The one transaction that stores and judges a file."""
