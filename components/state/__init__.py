"""The view, which is the page's whole state: its edits, and its forms as a link or a file."""
