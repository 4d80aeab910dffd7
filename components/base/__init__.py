"""What the page's layers share: the process's settings, and reading requests and small texts."""
