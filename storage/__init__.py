"""Private: session files, and readers and writers of other formats. No Qt."""
