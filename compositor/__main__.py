import sys

from compositor.cli.main import main

sys.exit(main())
