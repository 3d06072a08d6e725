from hilbertfn.cli import main

raise SystemExit(main())
