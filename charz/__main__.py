from charz._cli.main import main

main()
