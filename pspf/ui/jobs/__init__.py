"""Threads, the worker process and progress: the only code that knows of concurrency."""
