"""The session report: `content` gathers blocks, and `pages` sets them as a PDF. No widgets are used."""
