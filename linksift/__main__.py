from linksift.cli import main

main()
