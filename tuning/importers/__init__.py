"""Other tuners' files, as study files."""
