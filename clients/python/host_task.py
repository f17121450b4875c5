"""Boxcar starts this for a task in Python: host_task.py TASK.py. The task need not have the package installed."""

import sys
from pathlib import Path

from boxcar._hosting.host import host

task = Path(sys.argv[1]).resolve()
# As for a script, the task's own folder comes first.
sys.path[0] = str(task.parent)
sys.argv = [str(task)]
host(task)
