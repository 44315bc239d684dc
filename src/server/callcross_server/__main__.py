"""`python -m callcross_server` is the `callcross-server` command."""

from callcross_server._cli import main

if __name__ == "__main__":
    main(prog_name="callcross-server")
