"""`python -m feederplan`"""

from feederplan.command.main import main

raise SystemExit(main())
