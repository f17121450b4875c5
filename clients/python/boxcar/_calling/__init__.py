"""Running a built-in task on an array or a path."""
