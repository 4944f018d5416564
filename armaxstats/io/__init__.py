"""The saved format, its migrations, and pickles."""
