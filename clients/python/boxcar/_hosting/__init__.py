"""Running a task that is written in Python, for a rank of Boxcar."""
