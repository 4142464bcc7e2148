"""The server, its queue of work, and the script around every page."""
