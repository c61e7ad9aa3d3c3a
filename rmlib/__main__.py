"""`python -m rmlib` is the command `rmlib`."""

from rmlib.cli import main

if __name__ == "__main__":
    main()
