from mechrel.cli import main

main()
