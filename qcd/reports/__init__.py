"""View data and charts, shared by mail, daily report and web pages."""
