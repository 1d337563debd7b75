"""The routes of the pages and the JSON API. What they show comes from `qcd.pages`."""
