"""Private: views and dialogs. They take data and emit signals, and open no file."""
