from populace.cli.app import main

main()
