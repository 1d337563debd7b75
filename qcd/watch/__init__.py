"""Find the files that have settled in an instrument's folder, and hand them to `qcd.ingest`."""
