"""`qcd setup`: from a folder of exports to a configuration, in the browser."""
