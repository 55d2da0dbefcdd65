from dithercodec.cli import main

main()
