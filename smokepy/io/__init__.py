"""One reader or writer for each kind of file. None of them knows the config."""
