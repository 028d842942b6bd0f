"""Live cameras. Each kind is a generator of frames on this machine's clock, which raises InputError when it fails."""
