"""The warning lamp, its log and its dialogs."""
