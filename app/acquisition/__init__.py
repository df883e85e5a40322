"""Signal sources, and the threads that record and analyse them live."""
