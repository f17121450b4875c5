"""Boxcar for Python: its tasks as functions, a run's products as arrays, and a server for your simulation."""

from ._calling.result import Result as Result
from ._errors import BoxcarError as BoxcarError
from ._errors import InputError as InputError
from ._hosting.output import Output as Output
from ._hosting.snapshot import Box as Box
from ._hosting.snapshot import Level as Level
from ._hosting.snapshot import Snapshot as Snapshot
from ._products.products import Products as Products
from ._products.run import Run as Run
from ._products.run import Series as Series
from ._products.run import open as open
from ._products.table import Array as Array
from ._products.table import Table as Table
from ._serving.connection import Connection as Connection
from ._serving.connection import connect as connect
from ._serving.group import mpi_split as mpi_split
from ._serving.offer import Patch as Patch
from ._tasks import *  # noqa: F403
