"""Measurements of speed and detection. Run each as `python -m benchmarks.NAME`."""
