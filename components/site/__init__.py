"""`symbioscope site`: the page as a folder of files, for a host that runs nothing."""
