"""What the page's layers share: a server's settings, and reading requests and small texts."""
