"""Private: the command line, the window and the threads that wire the other packages together."""
