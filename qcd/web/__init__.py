"""The pages and the JSON API. Each page's routes stand beside its view data."""
