"""The archive of science records. Its three readers are public."""

from scatd.store.archive.database import count_records, read_records, read_runs

__all__ = ["count_records", "read_records", "read_runs"]
