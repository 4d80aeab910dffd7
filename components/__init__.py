"""The page. This package is internal; the stable interfaces are those of docs/interfaces.md."""

import models  # noqa: F401 (sets numpy's threads before anything here can load it)
