"""What changes as parameters do: branches, their special points, and maps of stability."""
