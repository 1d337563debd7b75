"""What each page shows, apart from how it looks and how it is asked for."""
