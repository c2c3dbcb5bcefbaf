from sqlepi.cli.main import main

raise SystemExit(main())
