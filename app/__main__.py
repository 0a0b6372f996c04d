"""`python -m app` is the `swallowscope` command."""

from multiprocessing import freeze_support

from app.cli import main

if __name__ == "__main__":
    freeze_support()
    main()
