"""`python -m entrainer`."""

import sys

from entrainer.cli import main

sys.exit(main())
