"""`python -m scatd` is the `scatd` command."""

import sys

from scatd.cli.main import main

sys.exit(main())
