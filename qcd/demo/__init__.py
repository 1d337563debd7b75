"""The whole product on a simulated laboratory."""
