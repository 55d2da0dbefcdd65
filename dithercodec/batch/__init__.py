"""Files and folders: what each command does to one file, and how many are run."""
