"""Background work. A `Lane` runs short work in a thread, and a `Job` long work in a process."""
