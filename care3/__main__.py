"""python -m care3"""

from care3.cli.app import main

if __name__ == "__main__":
    main()
