"""`qcd validate`: cases with known answers, worked out again on this installation."""
