"""`panel serve dashboard` runs this file as it starts, before `--num-procs` forks the server."""

from pspf import warmup

warmup.start()  # before the dashboard is imported, which takes seconds

from pspf.ui.server import prepare  # noqa: E402

prepare()
