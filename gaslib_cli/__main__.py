from ._cli.group import main

main()
