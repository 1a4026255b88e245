"""`python -m mainsize` is the command line."""

from mainsize.cli import main

main()
