"""Child processes that do the runs: on this machine, or wherever SCOOP has a worker."""
