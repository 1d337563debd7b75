"""Worker processes for long work, which in the service's own process would hold up a fresh result."""
