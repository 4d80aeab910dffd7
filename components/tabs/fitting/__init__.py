"""The tab that fits data. The data stay in the browser, and come with every request."""
