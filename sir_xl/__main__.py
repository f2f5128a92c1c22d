from sir_xl.cli import main

raise SystemExit(main())
