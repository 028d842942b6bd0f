from toptrack.cli import main

main()
