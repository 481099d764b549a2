"""Records as files for other programs: in one pass, in bounded memory, whole or not at all."""

from scatd.export.about import About
from scatd.export.writers import FORMATS, KINDS_OF, SUFFIXES, format_for, write

__all__ = ["FORMATS", "KINDS_OF", "SUFFIXES", "About", "format_for", "write"]
