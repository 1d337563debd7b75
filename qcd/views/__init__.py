"""View data and charts, shared by mail, reports and pages."""
