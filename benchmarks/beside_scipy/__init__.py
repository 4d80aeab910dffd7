"""Every function, command and tool, beside a plain scipy script and beside a release."""
