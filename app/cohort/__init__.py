"""Many recordings at once: finding, naming and analysing them, and how far their annotation has come."""
