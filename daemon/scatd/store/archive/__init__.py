"""The archive of science records. Its readers are public."""

from scatd.store.archive.amendments import read_amendments
from scatd.store.archive.readers import count_records, read_records, read_runs

__all__ = ["count_records", "read_amendments", "read_records", "read_runs"]
