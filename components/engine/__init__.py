"""The engine, packed for a browser: Pyodide, numpy and our own Python."""
