import sys

from loosely._cli import main

sys.exit(main())
