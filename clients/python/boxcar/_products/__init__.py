"""Reading what tasks have written."""
